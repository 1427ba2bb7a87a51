/*
 * Former members: directories that were replaced, removed or spared, and copies of members. A shard
 * never changes and proves itself, so theirs are as good as any. They are only read, and are held
 * open only while the members may not be enough.
 */
#ifndef FS_MEMBERS_FORMER_H
#define FS_MEMBERS_FORMER_H

#include "fs/members/sites.h"

/* The seat that the directory just looked at had, or -1 if its shards cannot be trusted. */
int former_seat(struct volume *volume, const struct site *site);

/* With the sites' lock: has the site's disk read as that of the seat; with -1, no longer. */
void former_set(struct volume *volume, struct site *site, int seat);

/* Whether more seats are out or lack shards than the code tolerates. */
bool formers_are_needed(struct volume *volume);

/* Adds a search of every former member for these shards. */
void formers_search(struct volume *volume, struct batch *batch, uint64_t serial, uint64_t nodes);

#endif
