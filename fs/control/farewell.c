#include "fs/control/farewell.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/report.h"

int farewell_open(struct farewell *farewell)
{
    return pipe2(farewell->ends, O_CLOEXEC) ? -errno : 0;
}

json_t *farewell_address(const struct farewell *farewell)
{
    struct stat pipe_status;
    if (fstat(farewell->ends[0], &pipe_status))
        return NULL;
    return json_pack("{sisisI}", "pid", getpid(), "fd", farewell->ends[0], "inode",
                     (json_int_t)pipe_status.st_ino);
}

void farewell_say(struct farewell *farewell, bool durable)
{
    if (durable && write(farewell->ends[1], "", 1) != 1)
        escape_complain("cannot tell umount that all is durable");
    close(farewell->ends[1]);
    close(farewell->ends[0]);
}

int farewell_listen(json_t *address)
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

bool farewell_hear(int listener)
{
    /* The byte is left in the pipe, for other listeners. */
    struct pollfd event = {.fd = listener, .events = POLLIN};
    while (poll(&event, 1, -1) < 0 && errno == EINTR)
        continue;
    return event.revents & POLLIN;
}
