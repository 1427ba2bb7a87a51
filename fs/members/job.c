/* The end of a job, and of its batch. */
#include "fs/members/job.h"

#include <stdlib.h>

#include "fs/base/clock.h"

void batch_let_go(struct batch *batch)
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

int job_result(const struct job *job)
{
    return atomic_load(&job->result);
}

void job_finish(struct job *job, int result)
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
    batch_let_go(batch);
}

bool job_proceed(struct job *job)
{
    atomic_store(job->pulse, clock_now());
    return !job->batch->abandoned && !job->disk->retired;
}

void job_leave_lane(struct job *job)
{
    struct disk *disk = job->disk;
    if (job->lane == LANE_NONE)
        return;
    pthread_mutex_lock(&disk->lock);
    disk->in_lane[job->lane]--;
    job->lane = LANE_NONE;
    if (disk->first)
        pthread_cond_signal(&disk->wake);
    pthread_mutex_unlock(&disk->lock);
}

void job_for_seat(void *job, unsigned seat)
{
    if (job)
        ((struct job *)job)->seat = seat;
}
