/* Attaches to directories, probes them and lets them go. */
#include "fs/members/watchlist.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/disk_queue.h"
#include "fs/members/former.h"
#include "fs/members/label_io.h"
#include "fs/members/roster.h"

#define UNMOUNT_GRACE (2 * SECOND) /* for a daemon to notice that it was unmounted */
#define CLOSE_PATIENCE (600 * SECOND)

struct watch *watch_of(struct members *members, const char *path, struct problem *why)
{
    struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < watchlist->count; i++)
        if (strcmp(watchlist->all[i].path, path) == 0)
            return &watchlist->all[i];
    char *copy = NULL;
    if (strlen(path) >= IO_PATH_MAX)
        problem_set(why, 0, "a path is longer than the limit of %d bytes: %s", IO_PATH_MAX - 1,
                    path);
    else if (watchlist->count == VOLUME_MAX_PATHS)
        problem_set(why, 0, "more than the limit of %d directories are named", VOLUME_MAX_PATHS);
    else if (!(copy = strdup(path)))
        problem_set(why, 0, "out of memory");
    if (!copy)
        return NULL;
    pthread_mutex_lock(&members->roster.lock);
    struct watch *watch = &watchlist->all[watchlist->count++];
    *watch = (struct watch){.path = copy, .seat = -1};
    pthread_mutex_unlock(&members->roster.lock);
    return watch;
}

void watch_forget_probe(struct watch *watch)
{
    batch_release(watch->batch);
    watch->batch = NULL;
    watch->probe = NULL;
}

void watch_leave(struct watch *watch)
{
    watch->seat = -1;
    if (watch->disk)
        disk_retire(watch->disk);
}

void watch_await_close(struct watch *watch, uint64_t deadline)
{
    if (watch->disk && watch->disk->retired)
        disk_await_close(watch->disk, deadline);
}

void watch_start_probe(struct members *members, struct watch *watch)
{
    watch_forget_probe(watch);
    if (watch->disk && watch->disk->retired) {
        watch->seat = -1;
        if (!watch->disk->closed)
            return;
        disk_release(watch->disk);
        watch->disk = NULL;
    }
    if (!watch->disk)
        watch->disk = disk_new(members->disks, watch->path);
    if (!watch->disk)
        return;
    watch->batch = batch_new();
    watch->probe = probe_add(watch->batch, watch->disk);
    watch->probe_publishings = members->publishings;
    if (watch->probe && watch->seat >= 0) {
        watch->probe->job.seat = (unsigned)watch->seat;
        watch->probe->sample.trailing = has(members->standing.trailing, watch->probe->job.seat);
        watch->probe->sample_mirror =
            members->standing.session &&
            has(members->standing.mirrors | members->standing.trailing, watch->probe->job.seat);
        watch->probe->known = calm_stamps(&watch->calm);
    }
    if (batch_start(watch->batch))
        watch_forget_probe(watch);
}

void watch_probe_afresh(struct members *members, struct watch *watch)
{
    former_set(members, watch, -1);
    watch_leave(watch);
    watch_await_close(watch, UINT64_MAX);
    watch_start_probe(members, watch);
    if (watch->batch)
        batch_wait(watch->batch, UINT64_MAX);
}

int watch_result(const struct watch *watch)
{
    return watch->probe ? job_result(&watch->probe->job) : JOB_UNFINISHED;
}

bool watch_answered(const struct watch *watch)
{
    return !watch_result(watch) && !watch->disk->retired;
}

const char *watch_failure(const struct watch *watch)
{
    int result = watch_result(watch);
    if (result == -ENOTDIR)
        return "it is not a directory; for a block device, make a filesystem on it, mount that, "
               "and name the mount point";
    return result == JOB_UNFINISHED ? "it does not answer" : strerror(-result);
}

int watch_refuse(const struct watch *watch, struct problem *why)
{
    int result = watch_result(watch);
    return problem_set(why, result == JOB_UNFINISHED ? -ETIMEDOUT : result, "%s: %s", watch->path,
                       watch_failure(watch));
}

int watch_refuse_files(const struct watch *watch, struct problem *why)
{
    return problem_set(
        why, -ENOTEMPTY,
        "%s is not empty: to keep its files, make an empty directory in it, and name that",
        watch->path);
}

void watchlist_probe_all(struct members *members)
{
    struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < watchlist->count; i++)
        watch_start_probe(members, &watchlist->all[i]);
    for (size_t i = 0; i < watchlist->count; i++)
        if (watchlist->all[i].batch)
            batch_wait(watchlist->all[i].batch, UINT64_MAX);
}

void watch_note(struct members *members, struct watch *watch, const char *note)
{
    pthread_mutex_lock(&members->roster.lock);
    if (note[0] && strncmp(watch->note, note, sizeof watch->note - 1) != 0)
        event_send(&members->config.events, EVENT_DIRECTORY_IGNORED, watch->path, "%s", note);
    snprintf(watch->note, sizeof watch->note, "%s", note);
    pthread_mutex_unlock(&members->roster.lock);
}

const char *watch_identify(struct members *members, const struct watch *watch, int *seat)
{
    const struct probe *probe = watch->probe;
    pthread_mutex_lock(&members->roster.lock);
    const struct label *ours = &members->roster.label;
    *seat = label_seat_of(ours, probe->member);
    bool foreign =
        probe->has_label && memcmp(probe->label.volume, ours->volume, sizeof ours->volume) != 0;
    pthread_mutex_unlock(&members->roster.lock);
    if (probe->newer_format)
        return "it has a newer format than this clrgc reads";
    if (foreign)
        return "it is a member of another volume";
    if (*seat >= 0)
        return NULL;
    if (probe->has_label)
        return "it was a member, but has been replaced or removed";
    return probe->empty ? "it is empty" : "it is not a member, and not empty";
}

int watch_former_seat(struct members *members, const struct watch *watch)
{
    const struct probe *probe = watch->probe;
    if (watch_result(watch) || !probe->has_label || !probe->has_shard_root)
        return -1;
    pthread_mutex_lock(&members->roster.lock);
    bool trusted = label_is_ancestor(&probe->label, &members->roster.label);
    pthread_mutex_unlock(&members->roster.lock);
    int seat = trusted ? label_seat_of(&probe->label, probe->member) : -1;
    return seat >= 0 && !probe->label.seats[seat].metadata ? seat : -1;
}

int watch_run(struct watch *watch, struct job *(*add)(struct batch *, struct disk *))
{
    struct batch *batch = batch_new();
    struct job *job = add(batch, watch->disk);
    int result = batch_run(batch);
    if (!result)
        result = job_result(job);
    batch_release(batch);
    return result == JOB_UNFINISHED ? -ETIMEDOUT : result;
}

void watch_seat(struct members *members, struct watch *watch, unsigned seat)
{
    struct seat *entry = &members->roster.label.seats[seat];
    const struct io_place *place = &watch->disk->place;
    memcpy(entry->path, place->path, sizeof entry->path);
    memcpy(entry->mount, place->mount, sizeof entry->mount);
    entry->inode = place->inode;
    roster_attach(members, seat, watch->disk, MEMBER_ONLINE);
    watch->seat = (int)seat;
    for (size_t i = 0; i < members->watchlist.count; i++)
        if (members->watchlist.all[i].member == entry->member)
            members->watchlist.all[i].member = 0;
    watch->member = entry->member;
    watch->note[0] = '\0';
    watch->calm = (struct calm){0};
    watch->incomplete_since = 0;
    watch->had_member = true;
    memcpy(watch->real_path, place->path, sizeof watch->real_path);
}

bool watch_is_beneath(struct members *members, const struct watch *watch)
{
    const struct io_place *others[VOLUME_MAX_MEMBERS];
    size_t count = 0;
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, members->standing.readable & ~members->standing.metadata)
        if (members->roster.members[seat].disk != watch->disk)
            others[count++] = &members->roster.members[seat].disk->place;
    bool beneath = io_place_is_beneath(&watch->disk->place, others, count);
    pthread_mutex_unlock(&members->roster.lock);
    return beneath;
}

void watchlist_drop_last(struct members *members)
{
    former_set(members, &members->watchlist.all[members->watchlist.count - 1], -1);
    pthread_mutex_lock(&members->roster.lock);
    struct watch *watch = &members->watchlist.all[--members->watchlist.count];
    pthread_mutex_unlock(&members->roster.lock);
    watch_forget_probe(watch);
    watch_leave(watch);
    disk_release(watch->disk);
    free(watch->path);
}

int watchlist_lock(struct members *members, struct problem *why)
{
    uint64_t start = clock_now();
    for (size_t i = 0; i < members->watchlist.count; i++) {
        struct watch *watch = &members->watchlist.all[i];
        int result = watch_answered(watch) ? watch_run(watch, lock_add) : 0;
        while (result == -EBUSY || result == -EWOULDBLOCK) {
            if (clock_now() - start > (result == -EBUSY ? UNMOUNT_GRACE : CLOSE_PATIENCE))
                return problem_set(why, -EBUSY, "%s is in use: its volume is %s", watch->path,
                                   result == -EBUSY ? "already mounted" : "still being unmounted");
            clock_sleep(10 * MILLISECOND);
            result = watch_run(watch, lock_add);
        }
        if (is_shortage(result))
            return problem_set(why, result, "%s: %s", watch->path, strerror(-result));
        if (result)
            watch_leave(watch);
    }
    return 0;
}
