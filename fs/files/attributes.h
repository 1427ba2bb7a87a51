/* An inode as stat(2) shows it. */
#ifndef FS_FILES_ATTRIBUTES_H
#define FS_FILES_ATTRIBUTES_H

#include <sys/stat.h>

#include "fs/files/access.h"
#include "meta/inode.h"
#include <errno.h>

void attributes_to_stat(struct files *files, const struct inode *row, struct stat *status);

/* -EPERM if the inode is immutable; or, unless the change only adds to it, append-only. */
static inline int attributes_allow(const struct inode *inode, bool only_adds)
{
    return inode->flags & (INODE_IMMUTABLE | (only_adds ? 0U : INODE_APPEND_ONLY)) ? -EPERM : 0;
}

/* As access_begin(), and reads the inode. A failure leaves no access open. */
int attributes_begin(struct files *files, enum access access, uint64_t id, struct meta **meta,
                     struct inode *inode);

#endif
