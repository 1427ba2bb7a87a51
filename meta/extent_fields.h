/* An extent in memory, and in its rows. */
#ifndef META_EXTENT_FIELDS_H
#define META_EXTENT_FIELDS_H

#include <stdint.h>

#define FRAME_MAX_SIZE ((uint64_t)128 << 10)

/* Compressed bytes, which are read, shared and moved as a whole. All 0 for plain ones. */
struct frame {
    uint32_t stored, size; /* in the stripe, and expanded */
    uint32_t skip;         /* where the extent begins in what it expands to */
};

struct extent {
    uint64_t inode, start, length;
    uint64_t stripe, position; /* of its first byte, or of its frame */
    struct frame frame;
    uint64_t born, until; /* `until` is 0 in the live table */
};

static inline uint64_t extent_end(const struct extent *extent)
{
    return extent->start + extent->length;
}

/* The bytes of the stripe that it uses. */
static inline uint64_t extent_stored(const struct extent *extent)
{
    return extent->frame.stored ? extent->frame.stored : extent->length;
}

static inline uint64_t extent_stored_end(const struct extent *extent)
{
    return extent->position + extent_stored(extent);
}

/* The rest is for the SQL of meta/. A frame is one column, with 20 bits for each field. */
#define FRAME_BITS 20
#define STORED "iif(frame, frame & 1048575, length)"
#define FRAME_SAVING "((frame >> 20 & 1048575) - (frame & 1048575))"

/* The live and the past ones of a stripe, as a table. */
#define EXTENTS_IN(stripe)                                                                         \
    "(SELECT position, " STORED " AS stored FROM extent WHERE extent.stripe = " stripe             \
    " UNION ALL SELECT position, " STORED " FROM past_extent WHERE past_extent.stripe = " stripe   \
    ")"

#endif
