/* The live files and the snapshots as one tree, joined by FILES_SNAPSHOTS, which has no row. */
#ifndef FS_FILES_TREE_H
#define FS_FILES_TREE_H

#include "meta/entry.h"
#include "meta/inode.h"

/* These are inode_get(), entry_find(), entry_parent() and entry_list(), for it and all else. */
int tree_get(struct meta *meta, uint64_t id, struct inode *inode);
int tree_find(struct meta *meta, uint64_t parent, const char *name, uint64_t *id);
int tree_parent(struct meta *meta, uint64_t id, uint64_t *parent);
int tree_list(struct meta *meta, uint64_t parent, uint64_t after, entry_fn *visit, void *context);

#endif
