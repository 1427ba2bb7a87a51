/* Starts jobs together, and waits for them. */
#include "fs/members/batch.h"

#include <stdlib.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/members/disk_queue.h"

#define CHECK_INTERVAL (20 * MILLISECOND)
#define OVERDUE_FACTOR 4

struct batch *batch_new(void)
{
    struct batch *batch = malloc(sizeof *batch);
    if (batch)
        *batch = (struct batch){
            .references = 1,
            .lock = PTHREAD_MUTEX_INITIALIZER,
            .done = PTHREAD_COND_INITIALIZER,
        };
    return batch;
}

void batch_release(struct batch *batch)
{
    if (!batch)
        return;
    atomic_store(&batch->abandoned, true);
    batch_let_go(batch);
}

void batch_keep(struct batch *batch, struct buffer *buffer)
{
    if (batch && buffer)
        batch->kept[batch->kept[0] != NULL] = buffer_hold(buffer);
}

void batch_allow_inline(struct batch *batch, struct inline_guard *guard)
{
    if (batch)
        batch->guard = guard;
}

void *batch_add(struct batch *batch, struct disk *disk, size_t size, int (*run)(struct job *))
{
    if (!batch)
        return NULL;
    struct job *job = calloc(1, size);
    if (!job) {
        batch->incomplete = true;
        return NULL;
    }
    job->run = run;
    job->disk = disk ? disk_hold(disk) : NULL;
    job->batch = batch;
    atomic_init(&job->result, disk ? JOB_UNFINISHED : -ENODEV);
    if (batch->first)
        batch->last->next = job;
    else
        batch->first = job;
    batch->last = job;
    batch->count += disk != NULL;
    return job;
}

struct job *batch_jobs(struct batch *batch)
{
    return batch ? batch->first : NULL;
}

int batch_start(struct batch *batch)
{
    if (!batch || batch->incomplete)
        return -ENOMEM;
    batch->started = clock_now();
    atomic_store(&batch->pending, batch->count);
    atomic_fetch_add(&batch->references, batch->count);
    bool inlined = batch->guard && batch->count == 1;
    for (struct job *job = batch->first; job; job = job->next)
        if (job->disk && !(inlined && disk_run_inline(job, batch->guard)))
            disk_submit(job);
    return 0;
}

static bool finished_by(struct batch *batch, uint64_t deadline)
{
    pthread_mutex_lock(&batch->lock);
    while (atomic_load(&batch->pending) && clock_wait(&batch->done, &batch->lock, deadline))
        continue;
    pthread_mutex_unlock(&batch->lock);
    return !atomic_load(&batch->pending);
}

/* Whatever a retired disk still finishes is of no use. */
static bool only_lost_jobs_left(struct batch *batch)
{
    for (struct job *job = batch->first; job; job = job->next)
        if (job_result(job) == JOB_UNFINISHED && !job->disk->retired && !disk_hangs(job->disk))
            return false;
    return true;
}

bool batch_wait(struct batch *batch, uint64_t deadline)
{
    for (;;) {
        if (finished_by(batch, least(deadline, clock_now() + CHECK_INTERVAL)) ||
            only_lost_jobs_left(batch))
            return true;
        if (clock_now() >= deadline)
            return false;
    }
}

int batch_run(struct batch *batch)
{
    int error = batch_start(batch);
    if (!error)
        batch_wait(batch, UINT64_MAX);
    return error;
}

/* Waiting behind other work is no fault of a disk that gets on with it. */
static bool is_overdue(const struct job *job, uint64_t allowed, uint64_t now)
{
    uint64_t began = job->began;
    if (job_result(job) != JOB_UNFINISHED || now - job->batch->started <= allowed)
        return false;
    if (began)
        return clock_since(now, began) > allowed;
    return disk_stalled_for(job->disk, now) > allowed ||
           job->disk->latency > allowed / OVERDUE_FACTOR;
}

/* With fewer than three jobs there is nothing to compare with. Returns whether any was overdue. */
static bool blame_overdue(struct batch *batch, uint64_t patience)
{
    uint64_t half_done = batch->count < 3 ? batch->started : atomic_load(&batch->half_done);
    uint64_t allowed = patience + OVERDUE_FACTOR * clock_since(half_done, batch->started);
    uint64_t now = clock_now();
    bool any = false;
    for (struct job *job = batch->first; half_done && job; job = job->next) {
        if (!is_overdue(job, allowed, now))
            continue;
        atomic_store(&job->disk->latency, most(job->disk->latency, now - batch->started));
        any = true;
    }
    return any;
}

int batch_run_hedged(struct batch *batch, uint64_t patience)
{
    int error = batch_start(batch);
    while (!error && !batch_wait(batch, clock_now() + CHECK_INTERVAL) &&
           !blame_overdue(batch, patience))
        continue;
    return error;
}
