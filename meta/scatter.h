/* The scatter table: regions of files that have been written in pieces, and may want rewriting. */
#ifndef META_SCATTER_H
#define META_SCATTER_H

#include "meta/extent.h"

#define SCATTER_REGION ((uint64_t)64 << 20)
#define SCATTER_PIECES 16 /* so many new ones make it worth a look */

struct scatter {
    uint64_t inode, region;
    uint64_t rewrites;
    uint64_t rests_until; /* seconds since 1970 */
};

/* Pieces that are yet to be stored. Zero it first. */
struct scatter_note {
    uint64_t inode, region, pieces;
};

int scatter_count(struct meta *meta, struct scatter_note *note, const struct extent *extent);
int scatter_store(struct meta *meta, struct scatter_note *note);

/*
 * The first region from *found on that is worth a look, or with `any` that has an extent. Returns 1
 * if there is one, else 0.
 */
int scatter_next(struct meta *meta, bool any, struct scatter *found);

/* After a look. Unless it is to have another, it has no new pieces. */
int scatter_settle(struct meta *meta, const struct scatter *region, bool look_again);

/* Deletes up to `limit` rows of a file. Returns 1 if more may be left. */
int scatter_forget(struct meta *meta, uint64_t inode, int limit);

#endif
