/*
 * The thread that restores redundancy and moves shards. In each round it does the most urgent thing
 * that is left: mirrors, then audits, repair, draining, rebalancing and at last the scrub. Long
 * passes go in steps, so that a new failure never waits for their end.
 */
#ifndef FS_HEALING_HEALER_H
#define FS_HEALING_HEALER_H

#include "fs/healing/private.h"

uint64_t healer_round(void *context);

#endif
