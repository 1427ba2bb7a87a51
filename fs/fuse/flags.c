/* Requests about the flags of chattr(1), which come in two forms. */
#include "fs/fuse/handlers.h"

#include <errno.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>

#include "fs/base/numbers.h"
#include "fs/fuse/cache.h"

#define UNKNOWN_FLAG FS_RESERVED_FL

static const struct {
    unsigned plain, extended;
} forms[] = {
    {FS_IMMUTABLE_FL, FS_XFLAG_IMMUTABLE},
    {FS_APPEND_FL, FS_XFLAG_APPEND},
    {FS_NODUMP_FL, FS_XFLAG_NODUMP},
    {FS_NOATIME_FL, FS_XFLAG_NOATIME},
};

static void get(fuse_req_t request, fuse_ino_t inode, bool extended)
{
    unsigned flags;
    struct fsxattr attributes = {0};
    int error = files_get_flags(front_files(request), inode, &flags);
    for (size_t i = 0; i < COUNT(forms); i++)
        attributes.fsx_xflags |= flags & forms[i].plain ? forms[i].extended : 0;
    if (error)
        fuse_reply_err(request, -error);
    else if (extended)
        fuse_reply_ioctl(request, 0, &attributes, sizeof attributes);
    else
        fuse_reply_ioctl(request, 0, &flags, sizeof flags);
}

static unsigned plain_form(const void *input)
{
    struct fsxattr wanted;
    unsigned flags = 0;
    memcpy(&wanted, input, sizeof wanted);
    for (size_t i = 0; i < COUNT(forms); i++) {
        flags |= wanted.fsx_xflags & forms[i].extended ? forms[i].plain : 0;
        wanted.fsx_xflags &= ~forms[i].extended;
    }
    bool more =
        wanted.fsx_xflags || wanted.fsx_projid || wanted.fsx_extsize || wanted.fsx_cowextsize;
    return more ? UNKNOWN_FLAG : flags;
}

/* Before Linux 5.13 the kernel checks nothing. */
static int check_caller(fuse_req_t request, fuse_ino_t inode, unsigned flags)
{
    uid_t caller = fuse_req_ctx(request)->uid;
    struct stat status;
    unsigned old;
    int error = files_stat(front_files(request), inode, &status);
    if (error || (error = files_get_flags(front_files(request), inode, &old)) || caller == 0)
        return error;
    return caller != status.st_uid || (old ^ flags) & (FS_IMMUTABLE_FL | FS_APPEND_FL) ? -EPERM : 0;
}

static void set(fuse_req_t request, fuse_ino_t inode, unsigned flags)
{
    struct front *front = front_of(request);
    int error = check_caller(request, inode, flags);
    /* Or what the kernel has yet to write back would be refused. */
    if (!error && flags & (FS_IMMUTABLE_FL | FS_APPEND_FL))
        cache_drop_inode(front, inode);
    if (!error)
        error = files_set_flags(front_files(request), inode, flags);
    if (!error)
        fuse_lowlevel_notify_inval_inode(front->session, inode, -1, 0);
    if ((error = (int)front_commit_inode(front, inode, front->sync_files, error)))
        fuse_reply_err(request, -error);
    else
        fuse_reply_ioctl(request, 0, NULL, 0);
}

/* Whatever their numbers say, the plain ones carry an int. */
bool front_flags_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, const void *input,
                       size_t input_size, size_t output_size)
{
    unsigned flags;
    if (command == FS_IOC_GETFLAGS && output_size >= sizeof flags) {
        get(request, inode, false);
    } else if (command == FS_IOC_FSGETXATTR && output_size >= sizeof(struct fsxattr)) {
        get(request, inode, true);
    } else if (command == FS_IOC_SETFLAGS && input_size >= sizeof flags) {
        memcpy(&flags, input, sizeof flags);
        set(request, inode, flags);
    } else if (command == FS_IOC_FSSETXATTR && input_size >= sizeof(struct fsxattr)) {
        set(request, inode, plain_form(input));
    } else {
        return false;
    }
    return true;
}
