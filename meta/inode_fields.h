/* An inode in memory. */
#ifndef META_INODE_FIELDS_H
#define META_INODE_FIELDS_H

#include <stdint.h>
#include <time.h>

struct inode {
    uint64_t id;
    uint32_t mode, uid, gid, links;
    uint64_t size;
    uint64_t allocated; /* bytes in extents */
    uint64_t device;
    struct timespec atime, mtime, ctime;
};

#endif
