/*
 * The thread that rewrites stripes: those that are mostly dead or short, those in another layout
 * than the volume's, and those that are damaged, to save what can still be read.
 */
#ifndef FS_HEALING_COMPACTOR_H
#define FS_HEALING_COMPACTOR_H

#include "fs/healing/private.h"

uint64_t compactor_round(void *context);

/* Whether there are stripes to convert, and members must come back first. */
bool compactor_waits_for_members(struct healing *healing);
bool compactor_is_settled(struct healing *healing);

/* The bytes in small stripes that are yet to be merged into large ones. */
uint64_t compactor_unmerged(struct healing *healing);

#endif
