/*
 * Makes the live tables like the snapshot of a rollback, an inode at a time. It may start over at
 * any point. An inode that the snapshot lacks only loses its links, as it may be open.
 */
#ifndef META_RESTORE_H
#define META_RESTORE_H

#include "meta/entry.h"

/* How far it has come. Zero it first, and keep a copy for an attempt that is taken back. */
struct restoring {
    uint64_t inode;
    unsigned stage; /* 0 once that inode is done */
    bool exists;    /* in the snapshot */
    bool moves;     /* restore_moves_rows(); an inode starts over when that changes */
    uint64_t place; /* an offset or a cookie */
    char name[ENTRY_NAME_MAX + 1];
};

/* Whether it needs no room: with no later snapshot, past rows are moved instead of copied. */
bool restore_moves_rows(const struct meta *meta);

/* Changes about `limit` rows at most. Returns 1, or 0 once it has ended the rollback. */
int restore_some(struct meta *meta, struct restoring *at, int limit);

#endif
