/*
 * The bytes that have been written and have no extent yet, by file. A short write is kept apart,
 * where the next may join it, and the open stripe keeps room for it. So is one that is to be
 * compressed, in ranges that do not cross a multiple of FRAME_MAX_SIZE. With the stripes' lock and
 * the journal's.
 */
#ifndef FS_STRIPES_WAITING_H
#define FS_STRIPES_WAITING_H

#include "fs/stripes/draft.h"

struct range {
    uint64_t start;
    uint32_t length;
    uint32_t covers;     /* about how many extents it will replace */
    struct draft *draft; /* where the bytes lie, or NULL */
    uint8_t *own;        /* where else */
    uint32_t position, own_size;
    struct frame frame; /* what those bytes are, if not plain */
    bool judged;        /* it has been compressed, or is not worth that */
    bool claimed;       /* a copy of it is being compressed; with the stripes' lock alone */
};

/* Never without a range. */
struct waiting_file {
    uint64_t inode;
    uint64_t added; /* bytes that lie over holes */
    size_t count, room;
    struct range *of; /* in order, and apart */
    struct waiting_file *older, *newer, *next_in_bucket;
};

static inline uint64_t range_end(const struct range *range)
{
    return range->start + range->length;
}

static inline uint32_t range_stored(const struct range *range)
{
    return range->frame.stored ? range->frame.stored : range->length;
}

struct waiting_file *waiting_find(struct stripes *stripes, uint64_t inode);

/* The first range of a file that ends after `offset`, or NULL. */
struct range *waiting_at(struct stripes *stripes, uint64_t inode, uint64_t offset);

/* For one that is kept apart. */
void waiting_set_frame(struct stripes *stripes, struct range *range, const uint8_t *packed,
                       uint32_t stored);

/* As stripes_append(), but it seals nothing. */
int waiting_add(struct stripes *stripes, struct write *write);

/*
 * Moves a range's bytes to an open stripe that has room for them; and all that are apart.
 */
void waiting_move(struct stripes *stripes, struct range *range, struct draft *draft);
void waiting_place_all(struct stripes *stripes);

/* Lets go of a range's bytes before `to`. Sweep afterwards, which may free the file. */
void waiting_trim(struct stripes *stripes, struct range *range, uint64_t to);
void waiting_sweep(struct stripes *stripes, struct waiting_file *file, size_t from, size_t to);
void waiting_drop(struct stripes *stripes, struct waiting_file *file);

#endif
