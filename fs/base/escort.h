/*
 * Lets a thread call a member itself, which spares the two hand-overs of a job. The thread may hang
 * there for good, so whoever offers an escort must be able to do without it. It holds no lock then.
 */
#ifndef FS_BASE_ESCORT_H
#define FS_BASE_ESCORT_H

#include <stdbool.h>

struct escort {
    bool (*leave)(struct escort *escort);     /* false keeps the thread out of the member */
    void (*come_back)(struct escort *escort); /* does not return if the volume may be gone */
};

#endif
