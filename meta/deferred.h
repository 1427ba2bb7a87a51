/*
 * Inodes that have changed, and whose rows are yet to be written. Most calls change one that was
 * changed a moment ago, and that then costs no SQL. For the files of meta/ alone.
 */
#ifndef META_DEFERRED_H
#define META_DEFERRED_H

#include <stdbool.h>

#include "meta/inode_fields.h"

#define DEFERRED_MAX 64

struct deferred {
    unsigned count, limit;
    struct inode of[DEFERRED_MAX];

    /* As of deferred_mark(): the count, and those that have been overwritten since. */
    unsigned marked_count;
    uint64_t saved;
    struct inode marked[DEFERRED_MAX];
};

const struct inode *deferred_find(const struct deferred *deferred, uint64_t id);

/* Returns false if it is not among them, and the limit is reached. */
bool deferred_put(struct deferred *deferred, const struct inode *inode);
void deferred_remove(struct deferred *deferred, uint64_t id);

/* For attempts. */
void deferred_mark(struct deferred *deferred);
void deferred_take_back(struct deferred *deferred);

#endif
