/*
 * Jobs that run side by side on several disks. Add them, run the batch, read their results and
 * release it. A batch that could not be allocated is NULL, takes no jobs and fails to run.
 */
#ifndef FS_MEMBERS_BATCH_H
#define FS_MEMBERS_BATCH_H

#include "fs/members/job.h"

struct batch *batch_new(void);

/* Jobs that have not finished are abandoned: they stop when they can. */
void batch_release(struct batch *batch);

/* Keeps up to two buffers alive for the jobs. */
void batch_keep(struct batch *batch, struct buffer *buffer);

/* If the batch has just one job, the thread that starts it may run it. The guard may be NULL. */
void batch_allow_inline(struct batch *batch, struct inline_guard *guard);

/*
 * Returns `size` zeroed bytes that begin with the job, or NULL, which makes the batch fail to run.
 * With no disk, the job's result is -ENODEV.
 */
void *batch_add(struct batch *batch, struct disk *disk, size_t size, int (*run)(struct job *));

/* In the order of adding; go on with job->next. */
struct job *batch_jobs(struct batch *batch);

int batch_start(struct batch *batch);

/* Whether each job has finished or sits on a hung disk, by the deadline. */
bool batch_wait(struct batch *batch, uint64_t deadline);

/* Starts and waits with no deadline. */
int batch_run(struct batch *batch);

/*
 * The same, but gives up on jobs that are overdue: that take `patience` microseconds more than a
 * multiple of what half the others took. Their disks then count as slow.
 */
int batch_run_hedged(struct batch *batch, uint64_t patience);

#endif
