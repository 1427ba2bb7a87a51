/* Reads and sets an inode's attributes. */
#include "fs/files/attributes.h"

#include "fs/files/acl.h"
#include "fs/files/files.h"
#include "fs/files/tree.h"
#include <linux/fs.h>

#define SHOWN_FLAGS ((unsigned)(FS_IMMUTABLE_FL | FS_APPEND_FL | FS_NODUMP_FL | FS_NOATIME_FL))
_Static_assert(INODE_IMMUTABLE == FS_IMMUTABLE_FL && INODE_APPEND_ONLY == FS_APPEND_FL &&
                   INODE_NO_DUMP == FS_NODUMP_FL && INODE_NO_ATIME == FS_NOATIME_FL,
               "they are stored as Linux has them");

#define DIRECTORY_SIZE 4096

/* Programs size their buffers by st_blksize, and each write(2) is a trip to the daemon. */
#define PREFERRED_IO (64 << 10)

void attributes_to_stat(struct files *files, const struct inode *row, struct stat *status)
{
    struct inode whole = *row, *inode = &whole;
    stripes_complete(files->stripes, inode);
    *status = (struct stat){
        .st_ino = inode->id,
        .st_mode = inode->mode,
        .st_nlink = inode->links,
        .st_uid = inode->uid,
        .st_gid = inode->gid,
        .st_rdev = inode->device,
        .st_size = S_ISDIR(inode->mode) ? DIRECTORY_SIZE : (off_t)inode->size,
        .st_blksize = S_ISREG(inode->mode) ? PREFERRED_IO : DIRECTORY_SIZE,
        .st_blocks = (blkcnt_t)((inode->allocated + inode->reserved + 511) / 512),
        .st_atim = inode->atime,
        .st_mtim = inode->mtime,
        .st_ctim = inode->ctime,
    };
}

int attributes_begin(struct files *files, enum access access, uint64_t id, struct meta **meta,
                     struct inode *inode)
{
    int result =
        access != ACCESS_READ && files_is_past(id) ? -EROFS : access_begin(files, access, meta);
    if (result < 0)
        return result;
    result = tree_get(*meta, id, inode);
    if (result == 0 && access == ACCESS_FREE)
        result = access_check_past(files, *meta, id);
    return result < 0 ? access_end(files, result) : 0;
}

static int try_stat(struct files *files, uint64_t inode, struct stat *status)
{
    struct meta *meta;
    struct inode row;
    int result = attributes_begin(files, ACCESS_READ, inode, &meta, &row);
    if (result < 0)
        return result;
    attributes_to_stat(files, &row, status);
    return access_end(files, 0);
}

int files_stat(struct files *files, uint64_t inode, struct stat *status)
{
    int result;
    RETRY(result, try_stat(files, inode, status));
    return result;
}

static struct timespec or_now(struct timespec time, struct timespec now)
{
    return time.tv_nsec == UTIME_NOW ? now : time;
}

/* What appending brings with it: also times from a cache that keeps them, and those of touch(1). */
static bool goes_with_appending(unsigned fields, const struct stat *status)
{
    fields &= ~(unsigned)(FILES_DROP_SETID | FILES_DROP_SETGID);
    if (fields == (FILES_SET_ATIME | FILES_SET_MTIME))
        return status->st_atim.tv_nsec == UTIME_NOW && status->st_mtim.tv_nsec == UTIME_NOW;
    return !fields || (fields | FILES_SET_MTIME) == (FILES_SET_MTIME | FILES_SET_CTIME);
}

static int try_setattr(struct files *files, uint64_t inode, unsigned fields, struct stat *status)
{
    struct meta *meta;
    struct inode row;
    int result = attributes_begin(files, ACCESS_CHANGE, inode, &meta, &row);
    if (result < 0)
        return result;

    if ((result = attributes_allow(&row, goes_with_appending(fields, status))))
        return access_end(files, result);
    inode_mark_changed(&row);
    if (fields & FILES_SET_UID)
        row.uid = status->st_uid;
    if (fields & FILES_SET_GID)
        row.gid = status->st_gid;
    if (fields & FILES_SET_ATIME)
        row.atime = or_now(status->st_atim, row.ctime);
    if (fields & FILES_SET_MTIME)
        row.mtime = or_now(status->st_mtim, row.ctime);
    if (fields & FILES_SET_CTIME)
        row.ctime = status->st_ctim;
    if (fields & FILES_DROP_SETID)
        row.mode = files_without_setid(row.mode);
    if (fields & FILES_DROP_SETGID)
        row.mode &= ~(uint32_t)S_ISGID;
    if (fields & FILES_SET_MODE) {
        row.mode = (row.mode & S_IFMT) | (status->st_mode & ALLPERMS);
        result = acl_follow_mode(meta, &row);
    }
    if (result == 0)
        result = inode_put(meta, &row);
    if (result == 0)
        attributes_to_stat(files, &row, status);
    return access_end(files, result);
}

int files_setattr(struct files *files, uint64_t inode, unsigned fields, struct stat *status)
{
    int result;
    RETRY(result, try_setattr(files, inode, fields, status));
    return result;
}

int files_get_flags(struct files *files, uint64_t inode, unsigned *flags)
{
    struct inode row = {0};
    int result;
    JOURNAL_QUERY(result, files->journal, tree_get(meta, inode, &row));
    *flags = row.flags & SHOWN_FLAGS;
    return result;
}

static int try_set_flags(struct files *files, uint64_t inode, unsigned flags)
{
    struct meta *meta;
    struct inode row;
    int result = attributes_begin(files, ACCESS_CHANGE, inode, &meta, &row);
    if (result < 0)
        return result;
    row.flags = (row.flags & ~SHOWN_FLAGS) | flags;
    inode_mark_changed(&row);
    return access_end(files, inode_put(meta, &row));
}

int files_set_flags(struct files *files, uint64_t inode, unsigned flags)
{
    int result = -EOPNOTSUPP;
    if (!(flags & ~SHOWN_FLAGS))
        RETRY(result, try_set_flags(files, inode, flags));
    return result;
}

mode_t files_without_setid(mode_t mode)
{
    return mode & ~(mode_t)(mode & S_IXGRP ? S_ISUID | S_ISGID : S_ISUID);
}

int files_drop_setid(struct files *files, uint64_t inode)
{
    struct stat status = {0};
    int result = files_stat(files, inode, &status);
    if (result < 0 || files_without_setid(status.st_mode) == status.st_mode)
        return result;
    result = files_setattr(files, inode, FILES_DROP_SETID, &status);
    return result;
}

static int try_readlink(struct files *files, uint64_t inode, char target[FILES_TARGET_MAX + 1])
{
    struct meta *meta;
    int result = access_begin(files, ACCESS_READ, &meta);
    return result < 0 ? result : access_end(files, inode_target(meta, inode, target));
}

int files_readlink(struct files *files, uint64_t inode, char target[FILES_TARGET_MAX + 1])
{
    int result;
    RETRY(result, try_readlink(files, inode, target));
    return result;
}
