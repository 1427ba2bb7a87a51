/* The ranges of a stripe that extents use, in order and each once. With no lock. */
#ifndef FS_HEALING_LIVE_H
#define FS_HEALING_LIVE_H

#include "fs/healing/private.h"

/* Returns 0 to go on. A frame is a range of its own, and comes with the size of its contents. */
typedef int live_visit_fn(void *context, uint64_t from, uint64_t to, uint32_t frame_size);

/*
 * With `apart`, extents are joined only if they overlap. Those that change meanwhile may be missed,
 * and their bytes then stay where they are.
 */
int live_walk(struct healing *healing, uint64_t stripe, bool apart, live_visit_fn *visit,
              void *context);

#endif
