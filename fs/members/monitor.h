/* Probes every directory that is watched, and acts on what it finds. */
#ifndef FS_MEMBERS_MONITOR_H
#define FS_MEMBERS_MONITOR_H

#include "fs/members/private.h"

/* With the watchlist's lock. `afresh` takes no probe that had already started, and waits longer. */
void monitor_probe(struct members *members, bool afresh);

#endif
