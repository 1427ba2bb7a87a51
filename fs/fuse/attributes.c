/* Requests about attributes, plain and extended. */
#include <errno.h>
#include <string.h>

#include "fs/fuse/cache.h"
#include "fs/fuse/caller.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/setid.h"

#define STATFS_BLOCK 4096

void front_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct stat status;
    int result = files_stat(front_files(request), inode, &status);
    if (result == 0) {
        fuse_reply_attr(request, &status, front_cache_seconds(inode));
    } else if (inode == FUSE_ROOT_ID) {
        /* Admin commands must open the root of a failed volume. Nobody else gains by this. */
        status = (struct stat){.st_ino = inode,
                               .st_mode = S_IFDIR | S_IRUSR | S_IXUSR,
                               .st_nlink = 2,
                               .st_uid = front_of(request)->owner};
        fuse_reply_attr(request, &status, 0);
    } else {
        fuse_reply_err(request, -result);
    }
}

static unsigned fields_to_set(int to_set, struct stat *wanted)
{
    if (to_set & FUSE_SET_ATTR_ATIME_NOW)
        wanted->st_atim.tv_nsec = UTIME_NOW;
    if (to_set & FUSE_SET_ATTR_MTIME_NOW)
        wanted->st_mtim.tv_nsec = UTIME_NOW;
    return (to_set & FUSE_SET_ATTR_MODE ? FILES_SET_MODE : 0U) |
           (to_set & FUSE_SET_ATTR_UID ? FILES_SET_UID : 0U) |
           (to_set & FUSE_SET_ATTR_GID ? FILES_SET_GID : 0U) |
           (to_set & FUSE_SET_ATTR_ATIME ? FILES_SET_ATIME : 0U) |
           (to_set & FUSE_SET_ATTR_MTIME ? FILES_SET_MTIME : 0U) |
           (to_set & FUSE_SET_ATTR_CTIME ? FILES_SET_CTIME : 0U);
}

static int commit_if_sync(fuse_req_t request, fuse_ino_t inode, int result)
{
    struct front *front = front_of(request);
    return (int)front_commit_inode(front, inode, front->sync_files, result);
}

/*
 * Stores through mmap set mtime when they are written back, so earlier ones must be before it is
 * set. Only dropping the pages has the kernel do that, and it sends none while it changes a size.
 */
static void write_back_stores(fuse_req_t request, fuse_ino_t inode, int to_set)
{
    struct stat status;
    if ((to_set & (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_SIZE)) == FUSE_SET_ATTR_MTIME &&
        !front_of(request)->writeback && !files_stat(front_files(request), inode, &status) &&
        S_ISREG(status.st_mode) && status.st_size)
        cache_drop_inode(front_of(request), inode);
}

void front_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int to_set,
                   struct fuse_file_info *file)
{
    (void)file;
    struct files *files = front_files(request);
    write_back_stores(request, inode, to_set);
    unsigned fields = fields_to_set(to_set, wanted);
    if (setid_drops_with_attributes(request, inode, to_set))
        fields |= FILES_DROP_SETID;
    int result = 0;
    if (to_set & FUSE_SET_ATTR_SIZE) {
        result = fields & FILES_DROP_SETID ? files_drop_setid(files, inode) : 0;
        if (result == 0)
            result = files_truncate(files, inode, (uint64_t)wanted->st_size);
    }
    if (result == 0)
        result = files_setattr(files, inode, fields, wanted);
    result = commit_if_sync(request, inode, result);
    if (result < 0)
        fuse_reply_err(request, -result);
    else
        fuse_reply_attr(request, wanted, front_cache_seconds(inode));
}

void front_readlink(fuse_req_t request, fuse_ino_t inode)
{
    char target[FILES_TARGET_MAX + 1];
    int result = files_readlink(front_files(request), inode, target);
    if (result < 0)
        fuse_reply_err(request, -result);
    else
        fuse_reply_readlink(request, target);
}

/* Inodes have no pool of their own, which counts of 0 say. */
void front_statfs(fuse_req_t request, fuse_ino_t inode)
{
    (void)inode;
    struct volume_space space;
    int result = volume_space(front_volume(request), &space);
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    struct statvfs status = {
        .f_bsize = STATFS_BLOCK,
        .f_frsize = STATFS_BLOCK,
        .f_blocks = space.total / STATFS_BLOCK,
        .f_bfree = space.available / STATFS_BLOCK,
        .f_bavail = space.available / STATFS_BLOCK,
        .f_namemax = FILES_NAME_MAX,
    };
    fuse_reply_statfs(request, &status);
}

static void reply_xattr(fuse_req_t request, ssize_t result, const char *bytes, size_t size)
{
    if (result < 0)
        fuse_reply_err(request, (int)-result);
    else if (size == 0)
        fuse_reply_xattr(request, (size_t)result);
    else
        fuse_reply_buf(request, bytes, (size_t)result);
}

/* The permission check on the way to an admin command reads the root's ACL. */
static bool admits_admin(fuse_req_t request, fuse_ino_t inode, const char *name)
{
    uid_t caller = fuse_req_ctx(request)->uid;
    return inode == FUSE_ROOT_ID && strcmp(name, FILES_ACL_ACCESS) == 0 &&
           (caller == 0 || caller == front_of(request)->owner);
}

void front_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size)
{
    char *value = loop_buffer(request, size);
    if (!value)
        return;
    ssize_t result = files_getxattr(front_files(request), inode, name, value, size);
    if (result == -EIO && admits_admin(request, inode, name))
        result = -ENODATA;
    reply_xattr(request, result, value, size);
}

void front_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size)
{
    char *names = loop_buffer(request, size);
    if (!names)
        return;
    bool privileged = fuse_req_ctx(request)->uid == 0;
    reply_xattr(request, files_listxattr(front_files(request), inode, privileged, names, size),
                names, size);
}

/* As with chmod(2). The kernel has a flag to say so, but libfuse does not pass it on. */
static bool acl_drops_setgid(fuse_req_t request, fuse_ino_t inode)
{
    struct stat status;
    if (fuse_req_ctx(request)->uid == 0)
        return false;
    if (files_stat(front_files(request), inode, &status) < 0)
        return true;
    return (status.st_mode & S_ISGID) && !caller_is_in_group(request, status.st_gid);
}

void front_setxattr(fuse_req_t request, fuse_ino_t inode, const char *name, const char *value,
                    size_t size, int flags)
{
    if (strcmp(name, FILES_ACL_ACCESS) == 0 && acl_drops_setgid(request, inode))
        flags |= FILES_XATTR_DROP_SETGID;
    int result = files_setxattr(front_files(request), inode, name, value, size, flags);
    fuse_reply_err(request, -commit_if_sync(request, inode, result));
}

void front_removexattr(fuse_req_t request, fuse_ino_t inode, const char *name)
{
    int result = files_removexattr(front_files(request), inode, name);
    fuse_reply_err(request, -commit_if_sync(request, inode, result));
}
