/* What the rest of fs/files needs of a file's contents. */
#ifndef FS_FILES_CONTENT_H
#define FS_FILES_CONTENT_H

#include "meta/inode.h"

/* As inode_get(), but only for a regular file. */
int content_inode(struct meta *meta, uint64_t id, struct inode *inode);

/*
 * Drops up to `step` extents from the end of the file, none of them below `size`, and
 * lowers inode->size and inode->allocated to match; the caller stores or deletes the inode.
 * Returns 1 if more is left, for a later access, and 0 once the file has that size.
 */
int content_shrink(struct meta *meta, struct inode *inode, uint64_t size, int step);

#endif
