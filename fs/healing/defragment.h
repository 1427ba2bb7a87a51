/* Rewrites the scattered regions of files in their order. For the compactor's thread. */
#ifndef FS_HEALING_DEFRAGMENT_H
#define FS_HEALING_DEFRAGMENT_H

#include "fs/healing/private.h"

/*
 * If `requested`, it looks at every file, and spares no region for having just been rewritten.
 * -EINTR if it made way for something else.
 */
int defragment(struct healing *healing, bool requested);

#endif
