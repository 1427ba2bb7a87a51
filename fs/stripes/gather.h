/*
 * Reading a stripe. Whatever is wanted, the way is the same: fetch and verify what can be read,
 * have the codec plan the rest from the cheapest members, and on any failure plan again without
 * the node that failed.
 */
#ifndef FS_STRIPES_GATHER_H
#define FS_STRIPES_GATHER_H

#include "fs/stripes/pick.h"

/* What goes on from one pick of a stripe to the next. */
struct tally {
    uint64_t read;     /* bytes, from disks */
    uint64_t suspects; /* nodes that failed or were late */
};

/*
 * With no lock. *buffer is NULL after an error. If there is no memory for all helpers at once, it
 * goes in slices.
 */
int gather_pick(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                struct buffer **buffer, struct tally *tally);

/* The same, a block of every sub-chunk at a time: bad blocks at different offsets do not add up. */
int gather_by_blocks(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                     struct buffer **buffer, struct tally *tally);

#endif
