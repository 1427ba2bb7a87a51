/*
 * Former members: directories that were replaced, removed or spared, and copies of members. A shard
 * never changes and proves itself, so theirs are as good as any. They are only read, and are held
 * open only while the members may not be enough.
 */
#ifndef FS_MEMBERS_FORMER_H
#define FS_MEMBERS_FORMER_H

#include "fs/members/private.h"

/* With the watchlist's lock: has the watch's disk read as that of the seat; with -1, no longer. */
void former_set(struct members *members, struct watch *watch, int seat);

/* Whether more seats are out or lack shards than the code tolerates. */
bool formers_are_needed(struct members *members);

#endif
