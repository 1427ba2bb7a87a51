/*
 * Compares the names of a member's shard files with the database, reading none of them. That is
 * all it takes to learn what a member missed while it was away, and what a crash left behind.
 */
#ifndef FS_HEALING_AUDIT_H
#define FS_HEALING_AUDIT_H

#include "fs/volume/volume.h"

struct audit_findings {
    uint64_t absent[VOLUME_MAX_MEMBERS]; /* shards that the database took to be there */
    uint64_t orphans[VOLUME_MAX_MEMBERS];
};

/* Marks absent shards as bad and, on a writable volume, dooms the orphans. */
int audit_members(struct volume *volume, uint64_t seats, struct audit_findings *findings);

#endif
