/* Runs work in a child process, within a time limit. */
#include "fs/control/child.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define STEP_MS 5
#define DYING_MS 200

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

_Noreturn static void work_and_exit(int answer, child_fn *work, const void *context)
{
    dup2(answer, STDIN_FILENO);
    closefrom(STDIN_FILENO + 1);
    FILE *out = fdopen(STDIN_FILENO, "w");
    int error = out ? work(context, out) : -ENOMEM;
    if (out && fflush(out) && !error)
        error = -ENOMEM;
    _exit(-error);
}

int child_start(struct child *child, child_fn *work, const void *context)
{
    /* Whoever started the program may have ignored it, and then no exit code would be kept. */
    signal(SIGCHLD, SIG_DFL);
    child->answer = memfd_create("answer", MFD_CLOEXEC);
    if (child->answer < 0)
        return -errno;
    child->pid = fork();
    if (child->pid == 0)
        work_and_exit(child->answer, work, context);
    int error = child->pid < 0 ? -errno : 0;
    if (error)
        close(child->answer);
    return error;
}

static char *read_answer(int file, size_t *length)
{
    struct stat status;
    char *bytes = fstat(file, &status) ? NULL : calloc((size_t)status.st_size + 1, 1);
    if (!bytes || pread(file, bytes, (size_t)status.st_size, 0) != status.st_size) {
        free(bytes);
        return NULL;
    }
    *length = (size_t)status.st_size;
    return bytes;
}

int child_finish(struct child *child, uint64_t timeout_ms, char **answer, size_t *length)
{
    int result = child_wait(child->pid, timeout_ms);
    if (answer) {
        *length = 0;
        *answer = result < 0 ? NULL : read_answer(child->answer, length);
        if (result == 0 && !*answer)
            result = ENOMEM;
    }
    close(child->answer);
    return result < 0 ? result : result > 128 ? -EINTR : -result;
}

int child_run(child_fn *work, const void *context, uint64_t timeout_ms, char **answer)
{
    struct child child = {0};
    size_t length;
    if (answer)
        *answer = NULL;
    int error = child_start(&child, work, context);
    return error ? error : child_finish(&child, timeout_ms, answer, &length);
}
