/*
 * Reading a stripe. Whatever is wanted, the way is the same: fetch and verify what can be read,
 * have the codec plan the rest from the cheapest members, and on any failure plan again without
 * the node that failed.
 */
#ifndef FS_STRIPES_GATHER_H
#define FS_STRIPES_GATHER_H

#include "fs/stripes/pick.h"

/*
 * With no lock. *buffer is NULL after an error. -E2BIG if there is no memory for the helpers:
 * *width is then that of a slice for which there is.
 */
int gather_at_once(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                   struct buffer **buffer, struct tally *tally, uint32_t *width);

#endif
