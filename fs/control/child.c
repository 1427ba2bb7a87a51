#include "fs/control/child.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <sys/wait.h>

#define STEP_MS 5
#define DYING_MS 1000

static int reap(pid_t child, uint64_t timeout_ms)
{
    for (uint64_t waited = 0; waited <= timeout_ms; waited += STEP_MS) {
        int status;
        pid_t found = waitpid(child, &status, WNOHANG);
        if (found < 0)
            return -errno;
        if (found == child)
            return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        poll(NULL, 0, STEP_MS);
    }
    return -ETIMEDOUT;
}

int child_wait(pid_t child, uint64_t timeout_ms)
{
    int result = reap(child, timeout_ms);
    if (result == -ETIMEDOUT) {
        /* A child that is stuck in the kernel outlives even this. */
        kill(child, SIGKILL);
        reap(child, DYING_MS);
    }
    return result;
}
