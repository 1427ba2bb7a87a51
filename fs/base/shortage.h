/* Running out of memory or descriptors: errors that are no member's fault, and that pass. */
#ifndef FS_BASE_SHORTAGE_H
#define FS_BASE_SHORTAGE_H

#include "fs/base/clock.h"

#define SHORTAGE_PAUSE (10 * MILLISECOND)

static inline bool is_shortage(int error)
{
    return error == -ENOMEM || error == -EMFILE || error == -ENFILE;
}

/* Whether to try again after `error`, which it has then paused for. Start *since at 0. */
static inline bool shortage_wait(int error, uint64_t *since, uint64_t patience)
{
    if (!is_shortage(error))
        return false;
    if (!*since)
        *since = clock_now();
    clock_sleep(SHORTAGE_PAUSE);
    return clock_now() - *since < patience;
}

#endif
