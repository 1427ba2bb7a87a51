/* A disk's lifetime, and whether it hangs. */
#include "fs/members/disk.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"

/* Faulting disks helps nobody if the volume would then stop, or if the cause is above them. */
#define COMMON_STALL_PATIENCE 15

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

uint64_t disk_stalled_for(struct disk *disk, uint64_t now)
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
    return disk_stalled_for(disk, clock_now()) >= disk->set->hang_time;
}

bool disk_hangs(struct disk *disk)
{
    struct disk_set *set = disk->set;
    uint64_t now = clock_now(), stall = disk_stalled_for(disk, now);
    if (stall < set->hang_time)
        return false;
    unsigned disks = 0, stalled = 0, stalled_online = 0, sound_mirrors = 0;
    pthread_mutex_lock(&set->lock);
    for (struct disk *other = set->open; other; other = other->next, disks++) {
        bool stalls = disk_stalled_for(other, now) >= set->hang_time / 2;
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
            waiting |= (!only || disk == only) && disk_stalled_for(disk, now) < set->hang_time;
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

bool disk_peek(struct disk *disk, const char *name, void *page, uint64_t at)
{
    /* The lock keeps the root open. */
    pthread_mutex_lock(&disk->lock);
    bool found =
        !disk->retired && disk->place.local && disk->io->peek(disk->io, disk->root, name, page, at);
    pthread_mutex_unlock(&disk->lock);
    return found;
}

void disk_unlock(struct disk *disk, int handle)
{
    if (handle < 0)
        return;
    if (disk->io->unlock)
        disk->io->unlock(disk->io, handle);
    disk->io->close(disk->io, handle);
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
