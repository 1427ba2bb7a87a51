/* The snapshot table. One that was deleted keeps its row, with no name, until it has expired. */
#ifndef META_SNAPSHOT_H
#define META_SNAPSHOT_H

#include "meta/entry.h"

struct snapshot {
    uint64_t id;
    uint64_t taken; /* seconds since 1970 */
    bool scheduled;
    uint64_t last_inode;
    char name[ENTRY_NAME_MAX + 1];
};

/* Sets meta_era(). Before the first change. */
int snapshot_load(struct meta *meta);

/* Fills in its id and last_inode. -ERANGE if the ids are used up. */
int snapshot_insert(struct meta *meta, struct snapshot *snapshot);

/* See meta/expire.h for the rest. */
int snapshot_delete(struct meta *meta, uint64_t id);

/* These three give -ENOENT if there is none. The last two find the nearest, on either side. */
int snapshot_find(struct meta *meta, const char *name, struct snapshot *snapshot);
int snapshot_after(struct meta *meta, uint64_t id, struct snapshot *snapshot);
int snapshot_before(struct meta *meta, uint64_t id, struct snapshot *snapshot);

int snapshot_count(struct meta *meta, uint64_t *named, uint64_t *deleted);

/* With 0 it is over. */
int snapshot_set_rollback(struct meta *meta, uint64_t target);

/*
 * The first inode above `after` that may differ between two snapshots, of which `later` is 0 for
 * the live files. Returns 0 at the end, 1 if it was changed in between, and SNAPSHOT_SAME if not.
 */
#define SNAPSHOT_SAME 2
int snapshot_next_changed(struct meta *meta, const struct snapshot *earlier, uint64_t later,
                          uint64_t after, uint64_t *inode);

#endif
