/* The second half of a repack. With no lock. */
#ifndef FS_HEALING_REPOINT_H
#define FS_HEALING_REPOINT_H

#include "fs/healing/repacking.h"

/* Enters the draft, whose shards are durable, and moves the extents of the runs into it. */
int repoint(struct repack *repack);

#endif
