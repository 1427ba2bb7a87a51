#include "fs/members/disk.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/base/thread.h"
#include "fs/members/batch.h"

/* Faulting disks helps nobody if the volume would then stop, or if the cause is above them. */
#define COMMON_STALL_PATIENCE 15

struct disk_set {
    struct io *io;
    uint64_t hang_time;
    atomic_uint tolerated;
    pthread_mutex_t lock;
    pthread_cond_t closed;
    struct disk *open;
    unsigned references;
};

struct disk_set *disk_set_new(struct io *io, uint64_t hang_time)
{
    struct disk_set *set = malloc(sizeof *set);
    if (set)
        *set = (struct disk_set){
            .io = io,
            .hang_time = hang_time,
            .tolerated = UINT_MAX,
            .lock = PTHREAD_MUTEX_INITIALIZER,
            .closed = PTHREAD_COND_INITIALIZER,
            .references = 1,
        };
    return set;
}

static void set_release_and_unlock(struct disk_set *set)
{
    bool last = !--set->references;
    pthread_mutex_unlock(&set->lock);
    if (last)
        free(set);
}

static uint64_t stalled_for(struct disk *disk, uint64_t now)
{
    uint64_t longest = 0;
    for (unsigned i = 0; i < COUNT(disk->pulses); i++) {
        uint64_t pulse = atomic_load(&disk->pulses[i]);
        if (pulse)
            longest = most(longest, clock_since(now, pulse));
    }
    return longest;
}

void disk_set_tolerate(struct disk_set *set, unsigned losses)
{
    set->tolerated = losses;
}

bool disk_is_overdue(struct disk *disk)
{
    return stalled_for(disk, clock_now()) >= disk->set->hang_time;
}

bool disk_hangs(struct disk *disk)
{
    struct disk_set *set = disk->set;
    uint64_t now = clock_now(), stall = stalled_for(disk, now);
    if (stall < set->hang_time)
        return false;
    unsigned disks = 0, stalled = 0, stalled_online = 0, sound_mirrors = 0;
    pthread_mutex_lock(&set->lock);
    for (struct disk *other = set->open; other; other = other->next, disks++) {
        bool stalls = stalled_for(other, now) >= set->hang_time / 2;
        stalled += stalls;
        stalled_online += stalls && other->online;
        sound_mirrors += !stalls && other->mirror;
    }
    pthread_mutex_unlock(&set->lock);
    bool needed = 2 * stalled > disks || (disk->online && stalled_online > set->tolerated) ||
                  (disk->mirror && !sound_mirrors);
    return !needed || stall >= COMMON_STALL_PATIENCE * set->hang_time;
}

/* With the set's lock. Waits for `only`, or for all. */
static void await_close(struct disk_set *set, const struct disk *only, uint64_t deadline)
{
    for (bool waiting = true; waiting;) {
        uint64_t now = clock_now();
        waiting = false;
        for (struct disk *disk = set->open; disk; disk = disk->next)
            waiting |= (!only || disk == only) && stalled_for(disk, now) < set->hang_time;
        waiting &= now < deadline;
        if (waiting)
            clock_wait(&set->closed, &set->lock, least(deadline, now + 20 * MILLISECOND));
    }
}

void disk_await_close(struct disk *disk, uint64_t deadline)
{
    pthread_mutex_lock(&disk->set->lock);
    await_close(disk->set, disk, deadline);
    pthread_mutex_unlock(&disk->set->lock);
}

void disk_set_close(struct disk_set *set)
{
    if (!set)
        return;
    pthread_mutex_lock(&set->lock);
    await_close(set, NULL, UINT64_MAX);
    set_release_and_unlock(set);
}

struct disk *disk_hold(struct disk *disk)
{
    atomic_fetch_add(&disk->references, 1);
    return disk;
}

void disk_release(struct disk *disk)
{
    if (!disk || atomic_fetch_sub(&disk->references, 1) > 1)
        return;
    pthread_mutex_lock(&disk->set->lock);
    set_release_and_unlock(disk->set);
    free(disk->path);
    free(disk);
}

/* It takes two slow answers in a row to count, for one may be a busy CPU's fault. */
static void note_latency(struct disk *disk, uint64_t time, size_t bytes)
{
    uint64_t sample = 1 + time / (1 + bytes / MIB);
    uint64_t last = atomic_exchange(&disk->last_sample, sample);
    uint64_t before = atomic_load(&disk->latency);
    atomic_store(&disk->latency, last ? (before + least(sample, last) + 1) / 2 : sample);
}

static void run_job(struct disk *disk, struct job *job, atomic_uint_least64_t *pulse)
{
    job->pulse = pulse;
    uint64_t start = clock_now();
    int result = job_proceed(job) ? job->run(job) : -ECANCELED;
    if (job->timed && result != -ECANCELED)
        note_latency(disk, clock_now() - start, job->bytes);
    atomic_store(pulse, 0);
    batch_finish(job, result);
}

/* The last thread does this, because even close() can hang. */
static void close_disk(struct disk *disk, atomic_uint_least64_t *pulse)
{
    atomic_store(pulse, clock_now());
    shelf_clear(&disk->shelf, disk->io);
    if (disk->serving >= 0)
        disk->io->close(disk->io, disk->serving);
    if (disk->root >= 0)
        disk->io->close(disk->io, disk->root);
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

static void *disk_main(void *context)
{
    struct disk *disk = context;
    pthread_mutex_lock(&disk->lock);
    atomic_uint_least64_t *pulse = &disk->pulses[disk->numbered++];
    while (!disk->retired) {
        struct job *job = disk->first;
        if (!job) {
            disk->idle++;
            pthread_cond_wait(&disk->wake, &disk->lock);
            disk->idle--;
            continue;
        }
        disk->first = job->next_queued;
        disk->queued--;
        pthread_mutex_unlock(&disk->lock);
        run_job(disk, job, pulse);
        pthread_mutex_lock(&disk->lock);
    }
    bool last = ++disk->finished == disk->started;
    while (last && disk->visitors)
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
        .shelf.lock = PTHREAD_MUTEX_INITIALIZER,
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
        batch_finish(job, -ENODEV);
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
        batch_finish(job, -ENODEV);
    else
        pthread_cond_signal(&disk->wake);
}

bool disk_visit(struct job *job, struct escort *escort)
{
    struct disk *disk = job->disk;
    pthread_mutex_lock(&disk->lock);
    unsigned place = next_in(~disk->visitors, 0);
    bool admitted = !disk->retired && place < DISK_VISITORS && escort->leave(escort);
    if (admitted)
        disk->visitors |= bit(place);
    pthread_mutex_unlock(&disk->lock);
    if (!admitted)
        return false;

    run_job(disk, job, &disk->pulses[DISK_THREADS + place]);
    pthread_mutex_lock(&disk->lock);
    disk->visitors &= ~bit(place);
    if (disk->retired)
        pthread_cond_broadcast(&disk->wake);
    pthread_mutex_unlock(&disk->lock);
    escort->come_back(escort);
    return true;
}

bool disk_peek(struct disk *disk, const char *name, void *page, uint64_t at)
{
    /* The lock keeps the root open. */
    pthread_mutex_lock(&disk->lock);
    bool found =
        !disk->retired && disk->place.local && disk->io->peek(disk->io, disk->root, name, page, at);
    pthread_mutex_unlock(&disk->lock);
    return found;
}

bool job_proceed(struct job *job)
{
    atomic_store(job->pulse, clock_now());
    return !batch_abandoned(job->batch) && !job->disk->retired;
}

/* A server may refuse to change an owner, and has then chosen one itself. */
static void give(struct disk *disk, const char *name)
{
    if (disk->borrowed)
        disk->io->give(disk->io, disk->root, name, disk->owner);
}

int disk_open(struct disk *disk, const char *name, enum io_flags flags)
{
    int file = disk->io->open(disk->io, disk->root, name, flags);
    if (file >= 0 && (flags & IO_CREATE) == IO_CREATE)
        give(disk, name);
    return file;
}

int disk_make_folder(struct disk *disk, const char *name)
{
    int error = disk->io->make_folder(disk->io, disk->root, name);
    if (!error || error == -EEXIST)
        give(disk, name);
    return error;
}
