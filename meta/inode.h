/* The inode table. */
#ifndef META_INODE_H
#define META_INODE_H

#include <time.h>

#include "meta/meta.h"

struct inode {
    uint64_t id;
    uint32_t mode, uid, gid, links;
    uint64_t size;
    uint64_t allocated; /* bytes in extents */
    uint64_t device;
    struct timespec atime, mtime, ctime;
};

/* -ENOENT if there is none. */
int inode_get(struct meta *meta, uint64_t id, struct inode *inode);

/* Gives the inode an id that was never used. `target` is a symlink's, else NULL. */
int inode_insert(struct meta *meta, struct inode *inode, const char *target);

int inode_put(struct meta *meta, const struct inode *inode);

#endif
