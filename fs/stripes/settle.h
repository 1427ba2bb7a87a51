/* What follows from changed extents: shared bytes, dead stripes, and stripes in other cohorts. */
#ifndef FS_STRIPES_SETTLE_H
#define FS_STRIPES_SETTLE_H

#include "fs/stripes/private.h"

/* One commit's share of that work. Zero it first. */
struct settling {
    unsigned steps, share_steps;
    bool left; /* some is, for the next commit */
};

/*
 * With the stripes' lock and the journal's. Returns 1 after a step, 0 when the commit has done its
 * share, or JOURNAL_AGAIN.
 */
int settle_step(struct stripes *stripes, struct meta *meta, struct settling *settling);

#endif
