/* What becomes of the past rows of a deleted snapshot. */
#ifndef META_EXPIRE_H
#define META_EXPIRE_H

#include "meta/meta.h"

/* 1 if there is such a snapshot, else 0. */
int expire_is_due(struct meta *meta);

/*
 * Takes up to `limit` rows that were kept until such a snapshot: the one before gets those that it
 * sees, and the others go. At last the snapshot's own row does. Returns 0 if none was left, else 1.
 */
int expire_some(struct meta *meta, int limit);

#endif
