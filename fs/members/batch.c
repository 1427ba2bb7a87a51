#include "fs/members/batch.h"

#include <stdlib.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"

#define CHECK_INTERVAL (20 * MILLISECOND)
#define OVERDUE_FACTOR 4

struct batch {
    struct job *first, *last;
    struct buffer *kept[2];
    struct escort *escort;
    bool incomplete;
    unsigned count;
    uint64_t started;
    atomic_uint references, pending;
    atomic_uint_least64_t half_done; /* when */
    atomic_bool abandoned;
    pthread_mutex_t lock;
    pthread_cond_t done;
};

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

static void let_go(struct batch *batch)
{
    if (atomic_fetch_sub(&batch->references, 1) > 1)
        return;
    while (batch->first) {
        struct job *job = batch->first;
        batch->first = job->next;
        disk_release(job->disk);
        free(job->owned);
        free(job);
    }
    buffer_release(batch->kept[0]);
    buffer_release(batch->kept[1]);
    free(batch);
}

void batch_release(struct batch *batch)
{
    if (!batch)
        return;
    atomic_store(&batch->abandoned, true);
    let_go(batch);
}

bool batch_abandoned(const struct batch *batch)
{
    return atomic_load(&batch->abandoned);
}

void batch_keep(struct batch *batch, struct buffer *buffer)
{
    if (batch && buffer)
        batch->kept[batch->kept[0] != NULL] = buffer_hold(buffer);
}

void batch_escort(struct batch *batch, struct escort *escort)
{
    if (batch)
        batch->escort = escort;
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

int job_result(const struct job *job)
{
    return atomic_load(&job->result);
}

int batch_start(struct batch *batch)
{
    if (!batch || batch->incomplete)
        return -ENOMEM;
    batch->started = clock_now();
    atomic_store(&batch->pending, batch->count);
    atomic_fetch_add(&batch->references, batch->count);
    bool escorted = batch->escort && batch->count == 1;
    for (struct job *job = batch->first; job; job = job->next)
        if (job->disk && !(escorted && disk_visit(job, batch->escort)))
            disk_submit(job);
    return 0;
}

void batch_finish(struct job *job, int result)
{
    struct batch *batch = job->batch;
    atomic_store(&job->result, result == JOB_UNFINISHED ? -EIO : result);
    unsigned pending = atomic_fetch_sub(&batch->pending, 1) - 1;
    if (pending == batch->count / 2)
        atomic_store(&batch->half_done, clock_now());
    if (!pending) {
        /* The waiter is now either asleep or yet to look, and need not wake into a held lock. */
        pthread_mutex_lock(&batch->lock);
        pthread_mutex_unlock(&batch->lock);
        pthread_cond_signal(&batch->done);
    }
    let_go(batch);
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

/* With fewer than three jobs there is nothing to compare with. */
static bool overdue(struct batch *batch, uint64_t patience)
{
    uint64_t half_done = batch->count < 3 ? batch->started : atomic_load(&batch->half_done);
    return half_done && clock_now() - batch->started >
                            patience + OVERDUE_FACTOR * clock_since(half_done, batch->started);
}

int batch_run_hedged(struct batch *batch, uint64_t patience)
{
    int error = batch_start(batch);
    while (!error && !batch_wait(batch, clock_now() + CHECK_INTERVAL)) {
        if (!overdue(batch, patience))
            continue;
        uint64_t waited = clock_now() - batch->started;
        for (struct job *job = batch->first; job; job = job->next)
            if (job_result(job) == JOB_UNFINISHED)
                atomic_store(&job->disk->latency, most(job->disk->latency, waited));
        break;
    }
    return error;
}
