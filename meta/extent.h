/*
 * The extent table: which bytes of which stripe each range of a file holds. Extents of one file
 * never overlap; those of any files may share a stripe's bytes. These functions keep each stripe's
 * count of live bytes in step.
 */
#ifndef META_EXTENT_H
#define META_EXTENT_H

#include <stddef.h>

#include "meta/share.h"

struct extent {
    uint64_t inode, start, length;
    uint64_t stripe, position;
};

static inline uint64_t extent_end(const struct extent *extent)
{
    return extent->start + extent->length;
}

/* Cuts the extent down to its part within from..to of the file, which must not be empty. */
void extent_clip(struct extent *extent, uint64_t from, uint64_t to);

/* The first `limit` whole extents that reach into from..to of a file. Returns their number. */
int extent_list(struct meta *meta, uint64_t inode, uint64_t from, uint64_t to,
                struct extent *extents, int limit);

/* The last extent that starts before `end`: 1 if there is one, else 0. */
int extent_before(struct meta *meta, uint64_t inode, uint64_t end, struct extent *extent);

/* The next extents in a stripe, in the order of its index. Start with a zeroed `after`. */
int extent_list_in_stripe(struct meta *meta, uint64_t stripe, const struct extent *after,
                          struct extent *extents, int limit);

/* Whether that order is by inode and start. Else it is by position. */
bool extent_index_is_by_file(const struct meta *meta);

#define EXTENT_APART 1

/* Maps a hole. Returns 0 if that continues the extent before it, and else EXTENT_APART. */
int extent_add(struct meta *meta, const struct extent *extent, enum share_change origin);

/* Makes a hole of from..to within `extent`, which is exactly as listed. */
int extent_cut(struct meta *meta, const struct extent *extent, uint64_t from, uint64_t to);

#endif
