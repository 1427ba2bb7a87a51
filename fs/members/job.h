/* One piece of work for a disk, and the batch that outlives both it and a caller that gave up. */
#ifndef FS_MEMBERS_JOB_H
#define FS_MEMBERS_JOB_H

#include <errno.h>

#include "fs/base/buffer.h"
#include "fs/base/inline_guard.h"
#include "fs/members/disk.h"

struct job {
    int (*run)(struct job *job);
    struct disk *disk; /* NULL if the member was out */
    unsigned seat;
    enum lane lane;
    bool timed;           /* it only reads, so its duration says how fast the disk answers */
    size_t bytes;         /* read or written */
    void *owned;          /* freed with the job */
    uint64_t timed_until; /* if it sets this, what it does from then on does not count */

    struct batch *batch;
    struct job *next, *next_queued;
    atomic_uint_least64_t *pulse;
    atomic_uint_least64_t began; /* 0 while it is queued */
    atomic_int result;
};

/* Only batch.c and job.c look inside. */
struct batch {
    struct job *first, *last;
    struct buffer *kept[2];
    struct inline_guard *guard;
    bool incomplete;
    unsigned count;
    uint64_t started;
    atomic_uint references, pending;
    atomic_uint_least64_t half_done; /* when */
    atomic_bool abandoned;
    pthread_mutex_t lock;
    pthread_cond_t done;
};

#define JOB_UNFINISHED (-EINPROGRESS)

/* What run() returned. Other fields of a job may be read only if it is not JOB_UNFINISHED. */
int job_result(const struct job *job);

/* A long job calls this between calls. False once nobody waits for it any more. */
bool job_proceed(struct job *job);

/* For a job that is done with the disk, or nearly: the next in its lane may start. */
void job_leave_lane(struct job *job);

/* Says whose a job is, so that its outcome can be judged. The job may be NULL. */
void job_for_seat(void *job, unsigned seat);

/* For whoever ran the job, or never will. It may be gone afterwards. */
void job_finish(struct job *job, int result);
void batch_let_go(struct batch *batch);

#endif
