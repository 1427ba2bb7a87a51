/* The progress of background work, and its manners towards applications. */
#ifndef FS_VOLUME_TASK_H
#define FS_VOLUME_TASK_H

#include "fs/base/thread.h"
#include "fs/volume/status.h"

struct task {
    struct task_progress progress;
    uint64_t started;
};

/* With the volume's lock. Says how much is left, and starts a run if none is under way. */
void task_expect(struct volume *volume, enum task_kind kind, uint64_t bytes);
void task_advance(struct volume *volume, enum task_kind kind, uint64_t bytes);
/* Returns whether a run was under way. */
bool task_finish(struct volume *volume, enum task_kind kind);

bool task_applications_busy(struct volume *volume);

/* After work that began at `start`: leaves most of the time to applications, if there are any. */
void task_yield(struct volume *volume, struct worker *worker, uint64_t start);

#endif
