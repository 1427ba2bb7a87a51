/*
 * For a commit: brings the bytes that extents name to durable shards, or stages them. With the
 * stripes' lock, which the waiting lets go of.
 */
#ifndef FS_STRIPES_FLUSH_H
#define FS_STRIPES_FLUSH_H

#include "fs/stripes/private.h"

#define FLUSH_EARLY 1

/*
 * If `may_hurry` and it holds somebody up, it returns FLUSH_EARLY while stripes are still being
 * written. Then seal the commit between flush_foresee() and flush_take_back(), and ask
 * flush_came_true() before it goes to a mirror.
 */
int flush_stripes(struct stripes *stripes, bool may_hurry);

/* With the journal's lock too. They enter those stripes as they are planned, and undo that. */
int flush_foresee(struct stripes *stripes, struct meta *meta);
int flush_take_back(struct stripes *stripes, struct meta *meta);

bool flush_came_true(struct stripes *stripes);

#endif
