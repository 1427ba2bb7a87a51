/* Gathering in slices, where the memory or the damage calls for it. */
#ifndef FS_STRIPES_SLICES_H
#define FS_STRIPES_SLICES_H

#include "fs/stripes/gather.h"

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
