/* Work that may never end is done in a child process, which can be given up on. */
#ifndef FS_CONTROL_CHILD_H
#define FS_CONTROL_CHILD_H

#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

/* Returns the exit code, or 128 + the signal, or -ETIMEDOUT after killing the child. */
int child_wait(pid_t child, uint64_t timeout_ms);

/* A child that writes its answer to a file in memory. */
struct child {
    pid_t pid;
    int answer;
};

/* Returns 0 or a negative errno, and may have written either way. */
typedef int child_fn(const void *context, FILE *answer);

/* The child keeps none of the caller's descriptors, so one that hangs holds no pipe or lock. */
int child_start(struct child *child, child_fn *work, const void *context);

/*
 * Returns what the work did, or -ETIMEDOUT. Unless `answer` is NULL, it gets the bytes and a NUL
 * after them, or else NULL; the caller frees them.
 */
int child_finish(struct child *child, uint64_t timeout_ms, char **answer, size_t *length);

/* Both at once. */
int child_run(child_fn *work, const void *context, uint64_t timeout_ms, char **answer);

#endif
