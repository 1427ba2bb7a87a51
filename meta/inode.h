/* The inode table. */
#ifndef META_INODE_H
#define META_INODE_H

#include "meta/inode_fields.h"
#include "meta/meta.h"

#define INODE_ROOT 1
#define INODE_TARGET_MAX 4095

/* -ENOENT if there is none. In a snapshot, one with no link is none. */
int inode_get(struct meta *meta, uint64_t id, struct inode *inode);

/* Gives the inode an id that was never used. `target` is a symlink's, else NULL. */
int inode_insert(struct meta *meta, struct inode *inode, const char *target);

/* Has inode_insert() give only ids above `floor`. Sets *last to the id before its next one. */
int inode_skip_ids(struct meta *meta, uint64_t floor, uint64_t *last);

/* The row may follow later: with the commit at the latest. */
int inode_put(struct meta *meta, const struct inode *inode);

/* The same, where only its atime has changed: that is not worth a snapshot. */
int inode_put_accessed(struct meta *meta, const struct inode *inode);

int inode_delete(struct meta *meta, uint64_t id);

/* -EINVAL unless it is a symlink. */
int inode_target(struct meta *meta, uint64_t id, char target[INODE_TARGET_MAX + 1]);

/* The next inode that has no link: 1 if there is one, else 0. */
int inode_next_unlinked(struct meta *meta, uint64_t after, uint64_t *id);

/* Sets ctime to now. */
void inode_mark_changed(struct inode *inode);

/* Sets mtime and ctime to now. */
void inode_mark_modified(struct inode *inode);

#endif
