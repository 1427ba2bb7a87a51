/* The rules that hold between the tables, for fsck. */
#ifndef META_CONSISTENCY_H
#define META_CONSISTENCY_H

#include "meta/meta.h"

typedef void consistency_say_fn(void *context, const char *finding);

/* SQLite's own check. Returns the number of faults; nothing should be mended unless it is 0. */
int64_t consistency_check_structure(struct meta *meta, consistency_say_fn *say, void *context);

/* Returns the number of faults. */
int64_t consistency_check(struct meta *meta, consistency_say_fn *say, void *context);

/*
 * Mends some of the faults that can be mended with no loss of anything readable. Returns 1 if it
 * changed something, and should be called again.
 */
int consistency_mend(struct meta *meta);

#endif
