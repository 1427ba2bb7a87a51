/* Both ends of the pipe on which the daemon reports its exit. */
#include "fs/control/exit_pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/report.h"

int exit_pipe_open(struct exit_pipe *exit_pipe)
{
    return pipe2(exit_pipe->ends, O_CLOEXEC) ? -errno : 0;
}

json_t *exit_pipe_address(const struct exit_pipe *exit_pipe)
{
    struct stat pipe_status;
    if (fstat(exit_pipe->ends[0], &pipe_status))
        return NULL;
    return json_pack("{sisisI}", "pid", getpid(), "fd", exit_pipe->ends[0], "inode",
                     (json_int_t)pipe_status.st_ino);
}

void exit_pipe_report(struct exit_pipe *exit_pipe, bool durable)
{
    if (durable && write(exit_pipe->ends[1], "", 1) != 1)
        escape_complain("cannot tell umount that all is durable");
    close(exit_pipe->ends[1]);
    close(exit_pipe->ends[0]);
}

int exit_pipe_listen(json_t *address)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)report_number(address, "pid"),
             (int)report_number(address, "fd"));
    struct stat found;
    if (stat(path, &found))
        return -errno;
    if (!S_ISFIFO(found.st_mode) || found.st_ino != report_number(address, "inode"))
        return -ESRCH;
    int listener = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return listener < 0 ? -errno : listener;
}

bool exit_pipe_await(int listener)
{
    /* The byte is left in the pipe, for other listeners. */
    struct pollfd event = {.fd = listener, .events = POLLIN};
    while (poll(&event, 1, -1) < 0 && errno == EINTR)
        continue;
    return event.revents & POLLIN;
}
