/* Making an inode. */
#ifndef FS_FILES_NEWBORN_H
#define FS_FILES_NEWBORN_H

#include "fs/files/files.h"
#include "meta/inode.h"

/* Fills in all of it but its id, and what the umask or a default ACL does to its mode. */
int newborn_describe(const struct files_new *new_file, const struct inode *parent,
                     struct inode *inode);

/* Within access_begin_creating(). */
int newborn_insert(struct meta *meta, const struct files_new *new_file, uint64_t parent,
                   struct inode *inode);

#endif
