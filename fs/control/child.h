/* Work that may never end is done in a child process, which can be given up on. */
#ifndef FS_CONTROL_CHILD_H
#define FS_CONTROL_CHILD_H

#include <stdint.h>
#include <sys/types.h>

/* Returns the exit code, or 128 + the signal, or -ETIMEDOUT after killing the child. */
int child_wait(pid_t child, uint64_t timeout_ms);

#endif
