/* Making, starting and ending the members' handle. */
#include <stdlib.h>

#include "fs/members/label_io.h"
#include "fs/members/monitor.h"
#include "fs/members/roster.h"
#include "fs/members/session.h"
#include "fs/members/watchlist.h"

struct members *members_new(const struct members_config *config)
{
    struct members *members = calloc(1, sizeof *members);
    if (!members || !(members->disks = disk_set_new(config->io, config->hang_time))) {
        free(members);
        return NULL;
    }
    members->config = *config;
    members->alarm = members->monitor_wakeup = (struct wakeup)WAKEUP_INITIALIZER;
    members->monitor.wakeup = &members->monitor_wakeup;
    pthread_mutex_init(&members->watchlist.lock, NULL);
    pthread_mutex_init(&members->write_lock, NULL);
    pthread_mutex_init(&members->roster.lock, NULL);
    return members;
}

void members_free(struct members *members)
{
    if (!members)
        return;
    roster_edit(members);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        roster_detach(members, seat);
    roster_edited(members, false);
    while (members->watchlist.count)
        watchlist_drop_last(members);
    disk_set_close(members->disks);
    free(members);
}

void members_tune(struct members *members, uint64_t hang_time, bool auto_replace)
{
    members->config.hang_time = hang_time;
    members->disks->hang_time = hang_time;
    members->config.auto_replace = auto_replace;
    wakeup_ring(&members->monitor_wakeup);
}

void members_listen(struct members *members, struct members_listener listener)
{
    members->listener = listener;
}

/* A disk that dies while the machine is off must be heard of too. */
static void announce_missing(struct members *members, uint64_t seats)
{
    const struct roster *roster = &members->roster;
    FOR_EACH (seat, seats)
        event_send(&members->config.events, EVENT_MEMBER_LOST, roster->label.seats[seat].path, "%s",
                   roster->members[seat].reason);
}

void members_start(struct members *members)
{
    struct watchlist *watchlist = &members->watchlist;
    announce_missing(members, (members->standing.holding |
                               (members->standing.metadata & ~members->standing.spared)) &
                                  ~members->standing.online);
    pthread_mutex_lock(&watchlist->lock);
    pthread_mutex_lock(&members->write_lock);
    if (!members->config.read_only && members_have_majority(members))
        session_claim(members);
    pthread_mutex_unlock(&members->write_lock);
    /* Directories that are no members get their verdict, or are taken over, before anyone asks. */
    bool strangers = false;
    for (size_t i = 0; i < watchlist->count; i++)
        strangers |= watchlist->all[i].seat < 0;
    if (strangers)
        monitor_probe(members, true);
    pthread_mutex_unlock(&watchlist->lock);
    /* A spared member that is there has been taken back by now. */
    announce_missing(members, members->standing.spared);
}

static void run_on_all(struct members *members, uint64_t seats,
                       struct job *(*add)(struct batch *, struct disk *))
{
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_read(members, seats, &disks);
    FOR_EACH (seat, seats)
        add(batch, disks.of[seat]);
    disks_release(&disks);
    batch_run(batch);
    batch_release(batch);
}

static int measure_run(struct job *job)
{
    return disk_measure_exactly(job->disk);
}

static struct job *measure_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), measure_run);
}

void members_measure(struct members *members)
{
    run_on_all(members, members->standing.online, measure_add);
}

void members_stop(struct members *members)
{
    worker_ask_to_stop(&members->monitor);
    run_on_all(members, members->standing.readable, unserve_add);
    worker_stop(&members->monitor);
}
