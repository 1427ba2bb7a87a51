/* Goes into the background once the mount is up. */
#include "fs/programs/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fs/control/escape.h"

#define READY_FD 3

void daemon_tune(void)
{
    /* Left alone, glibc raises the threshold and keeps freed buffers in an arena per thread. */
    mallopt(M_MMAP_THRESHOLD, 256 << 10);
    mallopt(M_ARENA_MAX, 2);

    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);

    /* A member's file must never get the number of a closed stderr. */
    int null;
    do
        null = open("/dev/null", O_RDWR);
    while (null >= 0 && null <= STDERR_FILENO);
    if (null >= 0)
        close(null);
}

static int await_child(pid_t child, int ready)
{
    char byte;
    if (TEMP_FAILURE_RETRY(read(ready, &byte, 1)) == 1)
        return 1;
    int status;
    if (waitpid(child, &status, 0) == child && WIFSIGNALED(status))
        escape_complain("the daemon died: %s", strsignal(WTERMSIG(status)));
    return -ECHILD;
}

int daemon_fork(void)
{
    int ends[2];
    if (pipe(ends))
        return -errno;
    pid_t child = fork();
    if (child == 0) {
        /* Whatever the caller had open, such as a lock or a pipe, must not live on in here. */
        dup2(ends[1], READY_FD);
        fcntl(READY_FD, F_SETFD, FD_CLOEXEC);
        closefrom(READY_FD + 1);
        return 0;
    }
    int error = child < 0 ? -errno : 0;
    close(ends[1]);
    int result = error ? error : await_child(child, ends[0]);
    close(ends[0]);
    return result;
}

void daemon_ready(void)
{
    setsid();
    int null = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; null >= 0 && stream <= STDERR_FILENO; stream++)
        dup2(null, stream);
    if (null >= 0)
        close(null);
    /* If the parent was interrupted, nobody is left to tell. */
    (void)!write(READY_FD, "", 1);
    close(READY_FD);
}
