/* The progress of background work, and what all the healer's tasks share. With no lock. */
#ifndef FS_HEALING_TASK_H
#define FS_HEALING_TASK_H

#include "fs/healing/private.h"

#define WORK_PER_CENSUS 10 /* the healer works so many times as long as it counts */

/* Says how much is left, and starts a run if none is under way. */
void task_expect(struct healing *healing, enum task_kind kind, uint64_t bytes);
void task_advance(struct healing *healing, enum task_kind kind, uint64_t bytes);
uint64_t task_done(struct healing *healing, enum task_kind kind);
/* Returns whether a run was under way. */
bool task_finish(struct healing *healing, enum task_kind kind);
bool task_is_active(struct healing *healing, enum task_kind kind);

bool healer_is_settled(struct healing *healing);

/* Whether it is to stop, or the members have changed since the census. */
bool healer_is_outdated(struct healing *healing);

/* Whether to stop and think again; and, between steps, to keep the progress. */
bool healer_interrupted(struct healing *healing);
void healer_keep_progress(struct healing *healing);

/* Commits, so that the shards that it freed are gone. */
int healer_commit(struct healing *healing);

#endif
