/* An inode lives while it has a name or a reference. */
#ifndef FS_FILES_LIFETIME_H
#define FS_FILES_LIFETIME_H

#include "fs/files/files.h"
#include "meta/inode.h"

/*
 * Stores the inode and adjusts `parent`, which the caller stores, for the loss of one name. Sets
 * *dead to the inode's id if nothing keeps it alive now.
 */
int lifetime_drop_name(struct files *files, struct meta *meta, struct inode *parent,
                       struct inode *inode, uint64_t *dead);

/* As access_end(), and then deletes the inode `dead`, unless that is 0. */
int lifetime_end_access(struct files *files, int result, uint64_t dead);

/* Deletes every inode that has neither a name nor a reference, as a crash leaves them. */
int lifetime_reap(struct files *files);

#endif
