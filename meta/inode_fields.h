/* An inode in memory. */
#ifndef META_INODE_FIELDS_H
#define META_INODE_FIELDS_H

#include <stdint.h>
#include <time.h>

/* As chattr(1) has them, but for the first. */
enum inode_flag {
    INODE_LINKABLE = 1 << 0, /* it was made with no name, and may get one */
    INODE_IMMUTABLE = 1 << 4,
    INODE_APPEND_ONLY = 1 << 5,
    INODE_NO_DUMP = 1 << 6,
    INODE_NO_ATIME = 1 << 7,
};

struct inode {
    uint64_t id;
    uint32_t mode, uid, gid, links;
    uint64_t size;
    uint64_t allocated; /* bytes in extents */
    uint64_t device;
    struct timespec atime, mtime, ctime;
    uint32_t flags;
    uint64_t reserved; /* bytes in the reserve table */
};

#endif
