/* What a new inode gets from its maker, and from its directory. */
#include "fs/files/newborn.h"

#include <errno.h>
#include <string.h>

#include "fs/files/acl.h"
#include "fs/files/directory.h"

int newborn_describe(const struct files_new *new_file, const struct inode *parent,
                     struct inode *inode)
{
    bool inherits_group = parent->mode & S_ISGID;
    *inode = (struct inode){
        .mode = new_file->mode & (S_IFMT | ALLPERMS),
        .uid = new_file->uid,
        .gid = inherits_group ? parent->gid : new_file->gid,
        .links = 1,
        .flags = parent->flags & (INODE_NO_DUMP | INODE_NO_ATIME),
    };
    inode_mark_modified(inode);
    inode->atime = inode->mtime;

    switch (inode->mode & S_IFMT) {
    case S_IFDIR:
        inode->links = 2;
        inode->mode |= inherits_group ? S_ISGID : 0;
        return directory_check_room(parent);
    case S_IFLNK:
        inode->mode = S_IFLNK | ACCESSPERMS;
        inode->size = new_file->target ? strlen(new_file->target) : 0;
        if (inode->size == 0)
            return -ENOENT;
        return inode->size > FILES_TARGET_MAX ? -ENAMETOOLONG : 0;
    case S_IFBLK:
    case S_IFCHR:
        inode->device = new_file->device;
        return 0;
    case S_IFREG:
    case S_IFIFO:
    case S_IFSOCK:
        return 0;
    default:
        return -EINVAL;
    }
}

int newborn_insert(struct meta *meta, const struct files_new *new_file, uint64_t parent,
                   struct inode *inode)
{
    return S_ISLNK(inode->mode) ? inode_insert(meta, inode, new_file->target)
                                : acl_insert_heir(meta, parent, new_file->umask, inode);
}
