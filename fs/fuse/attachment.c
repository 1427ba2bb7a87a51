/* Attaches the mount, and detaches only what is still ours. */
#include "fs/fuse/attachment.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/flush.h"
#include "fs/control/utab.h"

#define FLUSH_TIMEOUT_MS 300000
#define FORK_PATIENCE (30 * SECOND)
#define FORK_PAUSE (100 * MILLISECOND)

int attachment_mount(struct attachment *attachment, struct fuse_session *fuse, const char *target)
{
    *attachment = (struct attachment){.fuse = fuse};
    snprintf(attachment->target, sizeof attachment->target, "%s", target);
    if (fuse_session_mount(fuse, target))
        return -EIO;
    int error = mounts_identify(AT_FDCWD, target, &attachment->root);
    if (error) {
        fuse_session_unmount(fuse);
        return error;
    }
    if (geteuid() != 0)
        return 0;
    error = utab_add(target);
    attachment->in_utab = !error;
    if (error)
        escape_complain("cannot write /run/mount/utab, so unmount with umount -c: %s",
                        strerror(-error));
    return 0;
}

static bool flush_wherever_it_is(struct attachment attachment, bool writeback)
{
    int root = mounts_locate(&attachment.root, true, attachment.target)
                   ? open(attachment.target, O_RDONLY | O_DIRECTORY)
                   : -1;
    return (root >= 0 ? flush_mount(root) : flush_files(attachment.root.device, writeback)) == 0;
}

/* A child does it: a process that is killed while it waits for its own mount can never exit. */
int attachment_flush(const struct attachment *attachment, bool writeback)
{
    pid_t child;
    for (uint64_t deadline = clock_now() + FORK_PATIENCE; (child = fork()) < 0;) {
        if (clock_now() > deadline)
            return -errno;
        clock_sleep(FORK_PAUSE);
    }
    if (child == 0) {
        closefrom(STDERR_FILENO + 1);
        _exit(!flush_wherever_it_is(*attachment, writeback));
    }
    return child_wait(child, FLUSH_TIMEOUT_MS) ? -EIO : 0;
}

static bool is_connected(struct fuse_session *fuse)
{
    struct pollfd device = {.fd = fuse_session_fd(fuse)};
    return poll(&device, 1, 0) != 1 || !(device.revents & POLLERR);
}

/*
 * fuse_session_unmount() unmounts whatever is at the path, unless its descriptor shows an error. A
 * pipe with no reader does. Without one, fuse_session_destroy() ends the connection.
 */
static void disconnect(struct fuse_session *fuse)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC))
        return;
    close(ends[0]);
    if (dup3(ends[1], fuse_session_fd(fuse), O_CLOEXEC) >= 0 && !is_connected(fuse))
        fuse_session_unmount(fuse);
    close(ends[1]);
}

void attachment_unmount(struct attachment *attachment)
{
    /* The device's number is ours only while the connection lasts, so that is checked last. */
    bool attached = mounts_locate(&attachment->root, false, attachment->target) &&
                    is_connected(attachment->fuse);
    disconnect(attachment->fuse);
    if (attached && umount2(attachment->target, MNT_DETACH | UMOUNT_NOFOLLOW) && errno == EPERM)
        mounts_detach_as_user(attachment->target, true);
    if (attachment->in_utab)
        utab_remove();
}
