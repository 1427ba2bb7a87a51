/* Agrees on HANDLE_KILLPRIV_V2, and does what that leaves to the daemon. */
#include "config.h"

#include "fs/fuse/setid.h"

#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fs/fuse/caller.h"
#include "fs/fuse/loop.h"

static const void *argument_of(const struct fuse_buf *request)
{
    return (const struct fuse_in_header *)request->mem + 1;
}

#if !defined FUSE_CAP_HANDLE_KILLPRIV_V2 && defined HAVE_FUSE_SESSION_CUSTOM_IO

/* This libfuse cannot ask for it, so the flag is added to its reply on the way out. */
static ssize_t send_reply(int device, struct iovec *parts, int count, void *userdata)
{
    struct front *front = userdata;
    if (front->setid == SETID_OFFERED && count == 2) {
        ((struct fuse_init_out *)parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
        front->setid = SETID_BY_DAEMON;
    }
    return writev(device, parts, count);
}

static ssize_t take_request(int device, void *bytes, size_t size, void *userdata)
{
    (void)userdata;
    return read(device, bytes, size);
}

int setid_offer(struct front *front, const struct fuse_buf *init)
{
    const struct fuse_init_in *kernel = argument_of(init);
    if (!(kernel->flags & FUSE_HANDLE_KILLPRIV_V2))
        return 0;
    front->setid = SETID_OFFERED;
    struct fuse_custom_io io = {.writev = send_reply, .read = take_request};
    return fuse_session_custom_io(front->session, &io, fuse_session_fd(front->session));
}

#else

int setid_offer(struct front *front, const struct fuse_buf *init)
{
    (void)front, (void)init;
    return 0;
}

#endif

void setid_agree(struct front *front, struct fuse_conn_info *connection)
{
#ifdef FUSE_CAP_HANDLE_KILLPRIV_V2
    if (connection->capable & FUSE_CAP_HANDLE_KILLPRIV_V2) {
        connection->want |= FUSE_CAP_HANDLE_KILLPRIV_V2;
        front->setid = SETID_BY_DAEMON;
    }
#else
    (void)front, (void)connection;
#endif
}

/* A set-group-ID bit stays where the group cannot execute, as it then grants nothing. */
static bool has_bits(fuse_req_t request, fuse_ino_t inode, struct stat *status)
{
    if (files_stat(front_files(request), inode, status) < 0)
        return false;
    return !S_ISDIR(status->st_mode) && files_without_setid(status->st_mode) != status->st_mode;
}

/* Of chown(-1, -1) nothing is left in the request, and the kernel has not checked who may. */
bool setid_drops_with_attributes(fuse_req_t request, fuse_ino_t inode, int to_set)
{
    const struct fuse_setattr_in *wanted = argument_of(loop_request());
    uid_t caller = fuse_req_ctx(request)->uid;
    struct stat status;
    if (front_of(request)->setid != SETID_BY_DAEMON)
        return false;
    if (to_set & ~FUSE_SET_ATTR_CTIME)
        return wanted->valid & FATTR_KILL_SUIDGID;
    return has_bits(request, inode, &status) && (caller == 0 || caller == status.st_uid);
}

/*
 * From one who is not in the group, the set-group-ID bit goes in any case. The kernel would execute
 * the file by the mode that it has cached.
 */
static int drop_bits(fuse_req_t request, fuse_ino_t inode, bool ask_who)
{
    struct stat status;
    if (files_stat(front_files(request), inode, &status) < 0 ||
        !(status.st_mode & (S_ISUID | S_ISGID)) || (ask_who && caller_may_keep_setid(request)))
        return 0;
    bool outsider = (status.st_mode & (S_ISGID | S_IXGRP)) == S_ISGID &&
                    !caller_is_in_group(request, status.st_gid);
    if (!outsider && files_without_setid(status.st_mode) == status.st_mode)
        return 0;
    int error = files_setattr(front_files(request), inode,
                              FILES_DROP_SETID | (outsider ? FILES_DROP_SETGID : 0U), &status);
    if (!error)
        fuse_lowlevel_notify_inval_inode(front_of(request)->session, inode, -1, 0);
    return error;
}

int setid_before_write(fuse_req_t request, fuse_ino_t inode)
{
    const struct fuse_write_in *write = argument_of(loop_request());
    bool due =
        front_of(request)->setid == SETID_BY_DAEMON && write->write_flags & FUSE_WRITE_KILL_SUIDGID;
    return due ? drop_bits(request, inode, false) : 0;
}

/* These requests have no flag for it. */
int setid_before_change(fuse_req_t request, fuse_ino_t inode)
{
    return front_of(request)->setid == SETID_BY_DAEMON ? drop_bits(request, inode, true) : 0;
}
