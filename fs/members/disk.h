/*
 * A disk is one attachment to a directory, with the threads that do its I/O. Nobody else blocks in
 * a member without a guard: callers queue jobs in a batch and wait for as long as they see fit. A
 * job therefore touches only its own fields, its disk and the buffers that its batch holds, all of
 * which outlive a caller that gave up.
 */
#ifndef FS_MEMBERS_DISK_H
#define FS_MEMBERS_DISK_H

#include <pthread.h>
#include <stdatomic.h>

#include "fs/members/fd_cache.h"
#include "fs/members/partials.h"

#define DISK_THREADS 6
#define DISK_INLINE_CALLERS 6 /* inline callers at a time: the most that a hung disk keeps */

/* Long jobs of one kind take turns, or a spinning disk would seek between them. */
enum lane {
    LANE_NONE,
    LANE_READING,
    LANE_WRITING,
    LANE_HEALING,
    LANES,
};

struct job;

struct disk_use {
    uint64_t bytes, files;
};

/* Of the jobs that read, or of those that wrote. */
struct disk_traffic {
    atomic_uint_least64_t jobs, bytes, time;
};

struct disk {
    struct io *io;
    char *path;

    /* Set by the first jobs, which run one after another. */
    int root;
    struct io_place place;
    uint64_t member;
    bool borrowed; /* root has mounted another user's volume, and gives them the files it makes */
    struct io_owner owner;
    bool label_locked; /* for want of a lock file */
    bool labelled;     /* by this attachment, so the member's files exist and are durable */

    atomic_uint weak_label;                     /* the copy to overwrite first */
    atomic_int serving;                         /* the locked file, while the volume is mounted */
    atomic_uint_least64_t durable_folder;       /* 1 + a fan-out folder known to be durable */
    atomic_uint_least64_t latency, last_sample; /* microseconds */
    atomic_uint_least64_t jobs;                 /* that have ended */
    struct disk_traffic reads, writes;
    atomic_int
        pins[2]; /* keep the labels in the cache, where asking for their times wakes no disk */
    atomic_bool online, mirror; /* as the roster has it, for disk_hangs() */
    struct fd_cache fds;
    struct partials partials;

    /* The rest is for the disk*.c files. */
    struct disk_set *set;
    struct disk *next;
    atomic_uint references;
    /* When each thread and each inline caller last got on; 0 when idle. */
    atomic_uint_least64_t pulses[DISK_THREADS + DISK_INLINE_CALLERS];
    atomic_bool retired, closed;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct job *first, *last;
    unsigned queued, idle, started, numbered, finished;
    unsigned in_lane[LANES];
    uint64_t inline_callers; /* the places that are taken */
    struct io_space space;
    struct disk_use booked, booked_when_measured;
    struct disk_use ageing; /* where the space lags: what was booked at `ageing_since` */
    uint64_t ageing_since;
};

/* The disks of one volume, which are judged against each other. */
struct disk_set {
    struct io *io;
    atomic_uint_least64_t hang_time;
    atomic_uint tolerated;
    pthread_mutex_t lock;
    pthread_cond_t closed;
    struct disk *open;
    unsigned references;
};

struct disk_set *disk_set_new(struct io *io, uint64_t hang_time);

/* Waits until every disk, all of them retired, has closed or hangs. */
void disk_set_close(struct disk_set *set);

struct disk *disk_hold(struct disk *disk);
void disk_release(struct disk *disk);

/* How many more of the online disks the volume can lose and go on writing. */
void disk_set_tolerate(struct disk_set *set, unsigned losses);

/* How long its longest call has taken so far. */
uint64_t disk_stalled_for(struct disk *disk, uint64_t now);

/* A call has taken too long. And it is given up on: later, if the volume cannot do without it. */
bool disk_is_overdue(struct disk *disk);
bool disk_hangs(struct disk *disk);

/* Waits until a retired disk has closed or hangs, or until the deadline. */
void disk_await_close(struct disk *disk, uint64_t deadline);

/* For jobs: asks the filesystem for its space; the same at any cost; books what was used since. */
int disk_measure(struct disk *disk);
int disk_measure_exactly(struct disk *disk);
void disk_book(struct disk *disk, struct disk_use use);

/* The last measure, and what it may not show yet. */
struct io_space disk_space(struct disk *disk, struct disk_use *booked);

/* Closes a handle that may hold a lock. It may be negative. */
void disk_unlock(struct disk *disk, int handle);

/* For jobs: io->open() and io->make_folder(), with what they make given to the volume's owner. */
int disk_open(struct disk *disk, const char *name, enum io_flags flags);
int disk_make_folder(struct disk *disk, const char *name);

/* io->peek(), for any thread: it spares the two hand-overs of a job. */
bool disk_peek(struct disk *disk, const char *name, void *page, uint64_t at);

#endif
