/* Adding to the snapshots and taking from them. With the lock `changing` and no other. */
#ifndef FS_FILES_SNAPSHOT_SET_H
#define FS_FILES_SNAPSHOT_SET_H

#include "fs/files/access.h"
#include "fs/files/snapshots.h"
#include "meta/snapshot.h"

/* That lock. */
void snapshot_set_lock(struct files *files);
void snapshot_set_unlock(struct files *files);

/* Sets its time, and a name of the prefix and that time. */
void snapshot_set_date(struct snapshot *snapshot, const char *prefix, uint64_t now);

/* Fills in its id. Unless `rollback_to` is 0, a rollback to that one begins with it. */
int snapshot_set_add(struct files *files, struct snapshot *snapshot, uint64_t rollback_to);
int snapshot_set_remove(struct files *files, const char *name);

/* With or without `changing`. */
int snapshot_set_find(struct files *files, const char *name, struct snapshot *snapshot);

#endif
