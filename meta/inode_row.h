/* Writes the rows of inodes that have changed. */
#ifndef META_INODE_ROW_H
#define META_INODE_ROW_H

#include "meta/inode_fields.h"

struct meta;

/* Those that inode_put() has left for later. Returns 1 if there were any. */
int inode_write_deferred(struct meta *meta);

/* The rest is for the files of meta/. */
int inode_write_row(struct meta *meta, const struct inode *inode);

#define INODE_COLUMNS                                                                              \
    "mode, uid, gid, links, size, allocated, device, "                                             \
    "atime, atime_ns, mtime, mtime_ns, ctime, ctime_ns, flags, reserved"
#define INODE_PARAMETERS "?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15"
#define INODE_ZEROS "0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0"
#define INODE_TIME_VALUES(time) (uint64_t)(time).tv_sec, (uint64_t)(time).tv_nsec
#define INODE_VALUES(inode)                                                                        \
    (inode)->mode, (inode)->uid, (inode)->gid, (inode)->links, (inode)->size, (inode)->allocated,  \
        (inode)->device, INODE_TIME_VALUES((inode)->atime), INODE_TIME_VALUES((inode)->mtime),     \
        INODE_TIME_VALUES((inode)->ctime), (inode)->flags, (inode)->reserved

#endif
