/*
 * A child process talks to the daemon, so that it can take the ids of the mount's owner and can be
 * given up on. The parent only unmounts.
 */
#include "fs/programs/unmount.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/exit_pipe.h"
#include "fs/control/report.h"
#include "fs/programs/client.h"

#define PATIENCE_SECONDS 300
#define BUSY_TRIES 5
#define BUSY_PAUSE_MS 40

/* Syncs, tells the parent, and hears from it whether the daemon is going to close the volume. */
static bool see_daemon_off(const struct mount_entry *mount, int parent)
{
    struct problem why;
    json_t *reply = NULL;
    int error = client_become_owner(mount, &why);
    if (!error)
        error = client_sync(mount, &reply, &why);
    int listener = exit_pipe_listen(report_get(reply, EXIT_PIPE_KEY));
    json_decref(reply);

    char closing;
    if (send(parent, "", 1, MSG_NOSIGNAL) != 1 || recv(parent, &closing, 1, 0) != 1)
        return false;
    if (closing && listener >= 0 && !exit_pipe_await(listener)) {
        escape_complain("%s is unmounted, but its last changes may not be durable", mount->target);
        return false;
    }
    /* Clearing a dead mount away is no failure, nor is a bind mount of a part of the volume. */
    if (error && error != -ENOTTY)
        escape_complain("%s", why.text);
    return !error || error == -ENOTCONN || error == -ENOTTY;
}

static bool detach(const char *target, int flags)
{
    if (geteuid() != 0)
        return mounts_detach_as_user(target, flags & MNT_DETACH);
    /* A command that polls the status holds the mount for an instant. */
    for (int tries = 1; umount2(target, flags | UMOUNT_NOFOLLOW); tries++) {
        if (errno != EBUSY || tries == BUSY_TRIES) {
            escape_complain("%s: %s", target, errno == EBUSY ? "target is busy" : strerror(errno));
            return false;
        }
        poll(NULL, 0, BUSY_PAUSE_MS);
    }
    return true;
}

static bool give_up(const char *target)
{
    escape_complain("the daemon of %s has not finished after %d seconds", target, PATIENCE_SECONDS);
    return false;
}

static bool detach_after_sync(const char *target, int child)
{
    if (poll(&(struct pollfd){.fd = child, .events = POLLIN}, 1, PATIENCE_SECONDS * 1000) != 1)
        return give_up(target);

    /* The daemon goes on if the volume is also mounted elsewhere, as in a container. */
    int setting = mounts_open_read_ahead(target, O_RDONLY);
    bool detached = detach(target, 0);
    char digit;
    char closing = (char)!(setting >= 0 && read(setting, &digit, 1) == 1);
    if (setting >= 0)
        close(setting);
    return detached && send(child, &closing, 1, MSG_NOSIGNAL) == 1;
}

bool unmount_volume(const char *path, int flags)
{
    struct mount_entry mount;
    struct problem why;
    if (mounts_find(path, &mount, &why)) {
        escape_complain("%s", why.text);
        return false;
    }
    if (flags)
        return detach(mount.target, flags);

    int ends[2];
    pid_t child = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) ? -1 : fork();
    if (child < 0) {
        escape_complain("cannot start a process: %s", strerror(errno));
        return false;
    }
    close(ends[child == 0 ? 0 : 1]);
    if (child == 0)
        _exit(!see_daemon_off(&mount, ends[1]));

    bool detached = detach_after_sync(mount.target, ends[0]);
    shutdown(ends[0], SHUT_WR);
    int result = child_wait(child, detached ? PATIENCE_SECONDS * 1000 : 0);
    close(ends[0]);
    if (detached && result == -ETIMEDOUT)
        return give_up(mount.target);
    return detached && result == 0;
}
