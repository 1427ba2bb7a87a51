/*
 * Lets a thread call a member itself, which spares the two hand-overs of a job. The thread may hang
 * there for good, so whoever offers a guard must be able to do without it. It holds no lock then.
 */
#ifndef FS_BASE_INLINE_GUARD_H
#define FS_BASE_INLINE_GUARD_H

#include <stdbool.h>

struct inline_guard {
    bool (*enter)(struct inline_guard *guard); /* false keeps the thread out of the member */
    void (*leave)(struct inline_guard *guard); /* does not return if the volume may be gone */
};

#endif
