/* An SQLite VFS whose only file is a page store. */
#ifndef META_VFS_H
#define META_VFS_H

#include <sqlite3.h>

#include "meta/pages.h"

struct vfs {
    sqlite3_vfs base;
    struct pages *pages;
    char name[32];
};

/* Returns an SQLite result code. */
int vfs_register(struct vfs *vfs, struct pages *pages);
void vfs_unregister(struct vfs *vfs);

#endif
