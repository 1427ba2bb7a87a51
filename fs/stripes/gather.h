/*
 * Reading a stripe. Whatever is wanted, the way is the same: fetch and verify what can be read,
 * have the codec plan the rest from the cheapest members, and on any failure plan again without
 * the node that failed.
 */
#ifndef FS_STRIPES_GATHER_H
#define FS_STRIPES_GATHER_H

#include "fs/stripes/private.h"

/* The same bytes of each of some sub-chunks. They arrive one after the other in one buffer. */
struct pick {
    const uint32_t *indices; /* ascending */
    size_t count;
    uint32_t from, to;
    uint32_t head, tail; /* bytes of the first and of the last that need not arrive */
    bool repair;
};

/* With no lock. *buffer is NULL after an error. Adds the bytes read from disks to *read. */
int gather_pick(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                struct inline_guard *guard, struct buffer **buffer, uint64_t *read);

#endif
