/* The threads that run a disk's jobs. */
#include "fs/members/disk_queue.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/base/thread.h"

/* It takes two slow answers in a row to count, for one may be a busy CPU's fault. */
static void note_latency(struct disk *disk, uint64_t time, size_t bytes)
{
    uint64_t sample = 1 + time / (1 + bytes / MIB);
    uint64_t last = atomic_exchange(&disk->last_sample, sample);
    uint64_t before = atomic_load(&disk->latency);
    atomic_store(&disk->latency, last ? (before + least(sample, last) + 1) / 2 : sample);
}

static void note_traffic(struct disk *disk, uint64_t start)
{
    struct io_moved moved = io_take_moved();
    if (!moved.read && !moved.written)
        return;
    struct disk_traffic *traffic = moved.written ? &disk->writes : &disk->reads;
    traffic->jobs++;
    traffic->time += clock_now() - start;
    disk->reads.bytes += moved.read;
    disk->writes.bytes += moved.written;
}

static void run_job(struct disk *disk, struct job *job, atomic_uint_least64_t *pulse)
{
    job->pulse = pulse;
    uint64_t start = clock_now();
    job->began = start;
    int result = job_proceed(job) ? job->run(job) : -ECANCELED;
    if (job->timed && result != -ECANCELED)
        note_latency(disk, (job->timed_until ? job->timed_until : clock_now()) - start, job->bytes);
    note_traffic(disk, start);
    atomic_store(pulse, 0);
    disk->jobs++;
    job_leave_lane(job);
    job_finish(job, result);
}

/* The last thread does this, because even close() can hang. */
static void close_disk(struct disk *disk, atomic_uint_least64_t *pulse)
{
    atomic_store(pulse, clock_now());
    fd_cache_clear(&disk->fds, disk->io);
    partials_close(&disk->partials, disk->io);
    for (size_t i = 0; i < COUNT(disk->pins); i++)
        if (disk->pins[i] >= 0)
            disk->io->close(disk->io, disk->pins[i]);
    disk_unlock(disk, disk->serving);
    disk_unlock(disk, disk->root);
    atomic_store(pulse, 0);

    struct disk_set *set = disk->set;
    pthread_mutex_lock(&set->lock);
    struct disk **link = &set->open;
    while (*link != disk)
        link = &(*link)->next;
    *link = disk->next;
    atomic_store(&disk->closed, true);
    pthread_cond_broadcast(&set->closed);
    pthread_mutex_unlock(&set->lock);
    disk_release(disk);
}

/* With the disk's lock. The first job that may start. */
static struct job *take_job(struct disk *disk)
{
    struct job **link = &disk->first, *before = NULL, *job;
    /* A second job fills a network's round trips. */
    while ((job = *link) && job->lane != LANE_NONE &&
           disk->in_lane[job->lane] >= (disk->place.remote ? 2U : 1U)) {
        before = job;
        link = &job->next_queued;
    }
    if (!job)
        return NULL;
    *link = job->next_queued;
    if (job == disk->last)
        disk->last = before;
    disk->in_lane[job->lane] += job->lane != LANE_NONE;
    disk->queued--;
    return job;
}

static void *disk_main(void *context)
{
    struct disk *disk = context;
    pthread_mutex_lock(&disk->lock);
    atomic_uint_least64_t *pulse = &disk->pulses[disk->numbered++];
    while (!disk->retired) {
        struct job *job = take_job(disk);
        if (!job) {
            disk->idle++;
            pthread_cond_wait(&disk->wake, &disk->lock);
            disk->idle--;
            continue;
        }
        pthread_mutex_unlock(&disk->lock);
        run_job(disk, job, pulse);
        pthread_mutex_lock(&disk->lock);
    }
    bool last = ++disk->finished == disk->started;
    while (last && disk->inline_callers)
        pthread_cond_wait(&disk->wake, &disk->lock);
    pthread_mutex_unlock(&disk->lock);
    if (last)
        close_disk(disk, pulse);
    return NULL;
}

/* With the disk's lock. */
static bool add_thread(struct disk *disk)
{
    pthread_t thread;
    if (thread_start(&thread, "clrgc-disk", disk_main, disk))
        return false;
    pthread_detach(thread);
    disk->started++;
    return true;
}

struct disk *disk_new(struct disk_set *set, const char *path)
{
    struct disk *disk = malloc(sizeof *disk);
    if (!disk)
        return NULL;
    *disk = (struct disk){
        .io = set->io,
        .path = strdup(path),
        .root = -1,
        .serving = -1,
        .pins = {-1, -1},
        .fds.lock = PTHREAD_MUTEX_INITIALIZER,
        .partials.lock = PTHREAD_MUTEX_INITIALIZER,
        .set = set,
        .references = 2, /* the caller's, and the threads' */
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .wake = PTHREAD_COND_INITIALIZER,
    };
    if (!disk->path || !add_thread(disk)) {
        free(disk->path);
        free(disk);
        return NULL;
    }
    pthread_mutex_lock(&set->lock);
    set->references++;
    disk->next = set->open;
    set->open = disk;
    pthread_mutex_unlock(&set->lock);
    return disk;
}

void disk_retire(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    struct job *job = disk->first;
    disk->first = NULL;
    atomic_store(&disk->retired, true);
    disk->online = disk->mirror = false;
    pthread_cond_broadcast(&disk->wake);
    pthread_mutex_unlock(&disk->lock);
    while (job) {
        struct job *next = job->next_queued;
        job_finish(job, -ENODEV);
        job = next;
    }
}

void disk_submit(struct job *job)
{
    struct disk *disk = job->disk;
    pthread_mutex_lock(&disk->lock);
    bool retired = disk->retired;
    if (!retired) {
        if (disk->first)
            disk->last->next_queued = job;
        else
            disk->first = job;
        disk->last = job;
        if (++disk->queued > disk->idle && disk->started < DISK_THREADS)
            add_thread(disk);
    }
    pthread_mutex_unlock(&disk->lock);
    if (retired)
        job_finish(job, -ENODEV);
    else
        pthread_cond_signal(&disk->wake);
}

bool disk_run_inline(struct job *job, struct inline_guard *guard)
{
    struct disk *disk = job->disk;
    pthread_mutex_lock(&disk->lock);
    unsigned place = next_in(~disk->inline_callers, 0);
    bool admitted = !disk->retired && job->lane == LANE_NONE && place < DISK_INLINE_CALLERS &&
                    guard->enter(guard);
    if (admitted)
        disk->inline_callers |= bit(place);
    pthread_mutex_unlock(&disk->lock);
    if (!admitted)
        return false;

    run_job(disk, job, &disk->pulses[DISK_THREADS + place]);
    pthread_mutex_lock(&disk->lock);
    disk->inline_callers &= ~bit(place);
    if (disk->retired)
        pthread_cond_broadcast(&disk->wake);
    pthread_mutex_unlock(&disk->lock);
    guard->leave(guard);
    return true;
}
