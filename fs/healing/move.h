/*
 * Putting shards where they belong. Repair, draining and rebalancing differ only in which nodes of
 * a stripe they choose, and for which seats: a shard that can be read is copied, and one that
 * cannot is rebuilt.
 */
#ifndef FS_HEALING_MOVE_H
#define FS_HEALING_MOVE_H

#include "fs/healing/choose.h"

/* With no lock. Makes the chosen moves in all stripes. -EINTR if the healer was interrupted. */
int moves_sweep(struct healing *healing, const struct move_rule *rule, struct outlook *outlook);

#endif
