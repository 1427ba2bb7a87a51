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

bool task_is_paused(struct healing *healing, enum task_kind kind);
bool task_is_cancelled(struct healing *healing, enum task_kind kind);

/* Either of those. */
bool task_is_held(struct healing *healing, enum task_kind kind);

/* Ends a pause, and takes back a cancel that has had no effect yet. */
void task_resume(struct healing *healing, enum task_kind kind);

/* For how long repair_rate puts off a stripe of so many bytes. If that is 0, it counts as begun. */
uint64_t task_delay(struct healing *healing, enum task_kind kind, uint64_t bytes);

bool healer_is_settled(struct healing *healing);

/* Whether it is to stop, or the members have changed since the census. */
bool healer_is_outdated(struct healing *healing);

/* Whether to stop and think again; and, between steps, to keep the progress. */
bool healer_interrupted(struct healing *healing);
void healer_keep_progress(struct healing *healing);

/* Commits, so that the shards that it freed are gone. */
int healer_commit(struct healing *healing);

#endif
