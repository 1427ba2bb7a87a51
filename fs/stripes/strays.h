/*
 * Strays: shards that lie elsewhere than the database says, on a former member or on one that they
 * were moved from. They are the last resort of a read.
 */
#ifndef FS_STRIPES_STRAYS_H
#define FS_STRIPES_STRAYS_H

#include "fs/stripes/private.h"

struct strays {
    uint64_t nodes;
    struct disk *disks[STRIPE_MAX_NODES];
};

/* With no lock. Looks for its shards on every disk but their own. Release them unless it fails. */
int strays_find(struct stripes *stripes, const struct stripe *stripe, struct strays *strays);
void strays_release(struct strays *strays);

#endif
