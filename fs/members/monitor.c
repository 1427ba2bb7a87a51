/* Notices members that go and come, also when nothing else touches them. */
#include "fs/members/monitor.h"

#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/admit.h"
#include "fs/members/former.h"
#include "fs/members/label_io.h"
#include "fs/members/roster.h"
#include "fs/members/session.h"
#include "fs/members/watchlist.h"

#define PROBE_ERROR_WEIGHT 4
#define QUIET_TICKS 2 /* how long files must stay lacking before it cannot be an `rm -rf` */
#define PATIENCE (3 * SECOND)
#define ROOM_FOR_LABELS (2 * LABEL_MAX_BYTES)
#define MAX_PASSES 3 /* a swap takes one to lose the old disk and one to find the new */

/* Otherwise a faulted member is let go, so that its disk can be unmounted. */
static bool reads_need_faulted(struct members *members)
{
    return formers_are_needed(members) || !(members->standing.mirrors & members->standing.online);
}

/* A member that was faulted only for being full gets another try once it has room. */
static void pardon_if_roomy(struct members *members, const struct watch *watch, unsigned seat)
{
    struct member *member = &members->roster.members[seat];
    struct disk_use booked;
    struct io_space space = disk_space(watch->disk, &booked);
    pthread_mutex_lock(&members->roster.lock);
    bool due = member->state == MEMBER_FAULTED && member->awaits_room && space.free_files &&
               space.free >= ROOM_FOR_LABELS;
    pthread_mutex_unlock(&members->roster.lock);
    if (due)
        admit_pardon(members, seat);
}

static bool incomplete(const struct probe *probe)
{
    return probe->labels_absent || !probe->has_shard_root;
}

static int compare_with_ours(struct members *members, const struct probe *probe)
{
    pthread_mutex_lock(&members->roster.lock);
    int order = probe->has_label ? label_compare(&probe->label, &members->roster.label) : 0;
    pthread_mutex_unlock(&members->roster.lock);
    return order;
}

static void check_labels(struct members *members, struct watch *watch, unsigned seat)
{
    const struct probe *probe = watch->probe;
    pthread_mutex_lock(&members->write_lock);
    bool steady = watch->probe_publishings == members->publishings;
    int order = steady ? compare_with_ours(members, probe) : 0;
    if (order > 0) {
        members_stop_writes(members, "another mount has changed the labels");
    } else if (order < 0 && !members->standing.unpublished) {
        roster_lose(members, seat, watch->disk, MEMBER_MISSING, "it went back to an older state");
    } else if (steady && probe->labels_damaged && members_writable(members)) {
        members_count_checksum_error(members, seat, "its label");
        members_publish(members);
    }
    pthread_mutex_unlock(&members->write_lock);
}

/* Returns whether nothing is amiss with its labels. */
static bool follow_online(struct members *members, struct watch *watch, unsigned seat)
{
    const struct probe *probe = watch->probe;
    if (probe->unchanged)
        return true;
    bool sound = !probe->labels_damaged && !compare_with_ours(members, probe);
    if (members->standing.session && probe->sample_mirror)
        members->listener.sampled(members->listener.context, &probe->sample);
    if (members->standing.session && !sound)
        check_labels(members, watch, seat);
    return sound || members->config.read_only;
}

/* Returns whether it is online, and nothing is amiss. */
static bool follow_member(struct members *members, struct watch *watch)
{
    const struct probe *probe = watch->probe;
    struct disk *disk = watch->disk;
    unsigned seat = (unsigned)watch->seat;
    bool online = has(members->standing.online, seat);
    int result = watch_result(watch);
    if (result == JOB_UNFINISHED) {
        members_judge_read(members, &probe->job);
    } else if (io_means_absent(result) || probe->moved) {
        roster_lose(members, seat, disk, MEMBER_MISSING, "its directory is gone");
    } else if (!online && !reads_need_faulted(members)) {
        members->watchlist.set_aside = watch->set_aside = true;
        roster_edit(members);
        roster_detach(members, seat);
        roster_edited(members, false);
    } else if (result) {
        if (!is_shortage(result))
            roster_count_io_error(members, &probe->job, PROBE_ERROR_WEIGHT);
    } else if (!probe->unchanged && (probe->member != disk->member ||
                                     (online && members->standing.session && incomplete(probe)))) {
        roster_lose(members, seat, disk, MEMBER_MISSING, "its files are gone");
    } else if (online) {
        return follow_online(members, watch, seat);
    } else {
        pardon_if_roomy(members, watch, seat);
    }
    return false;
}

/* The seat of a member that is out and was last seen at this path, or -1. */
static int vacant_seat_at(struct members *members, const char *path, const char *mount,
                          bool *same_mount)
{
    int found = -1;
    pthread_mutex_lock(&members->roster.lock);
    const struct label *label = &members->roster.label;
    uint64_t vacant = label_seats(label, ROLES_TAKEN) & ~members->standing.readable;
    FOR_EACH (seat, vacant) {
        if (strcmp(label->seats[seat].path, path) != 0)
            continue;
        found = (int)seat;
        *same_mount = strcmp(label->seats[seat].mount, mount) == 0;
    }
    pthread_mutex_unlock(&members->roster.lock);
    return found;
}

/*
 * A seat whose shards have yet to be rebuilt is as good as out, and past r of those the missing
 * member is the only way back. Whether to give it up is for the admin to say.
 */
static bool can_be_rebuilt(struct members *members)
{
    uint64_t wanting =
        ~members->standing.online | members->standing.behind | members->standing.unfilled;
    return count_of(members->standing.holding & wanting) <= members->standing.least_r;
}

static bool take_over(struct members *members, struct watch *watch, unsigned seat)
{
    pthread_mutex_lock(&members->write_lock);
    bool taken = members_writable(members) && !admit_successor(members, watch, seat);
    pthread_mutex_unlock(&members->write_lock);
    return taken;
}

/* Returns why the directory is left alone, or "". */
static const char *consider_empty(struct members *members, struct watch *watch)
{
    const struct io_place *place = &watch->disk->place;
    bool same_mount;
    int seat = vacant_seat_at(members, place->path, place->mount, &same_mount);
    if (seat < 0)
        return "it is empty, and no missing member had this path";
    if (!same_mount)
        return "it is empty, and not under the mount point that the member was: "
               "is the disk mounted?";
    if (watch_is_beneath(members, watch))
        return "it is empty, and on the filesystem beneath the other members: is the disk mounted?";
    if (!members->config.auto_replace)
        return "it is empty, and waits for `clrgc replace`";
    watch->postponed = has(members->standing.holding, (unsigned)seat) && !can_be_rebuilt(members);
    members->watchlist.postponed |= watch->postponed;
    if (watch->postponed)
        return "it is empty, but the old disk is needed until the other members are rebuilt: "
               "bring it back, or use `clrgc replace`";
    return take_over(members, watch, (unsigned)seat)
               ? ""
               : "it is empty, but the volume or the directory cannot be written";
}

/* The disk that was swapped out is back in the place of the one that took its seat. */
static bool take_back(struct members *members, struct watch *watch)
{
    bool same_mount;
    int seat = admit_old_seat(members, watch);
    return members->config.auto_replace && seat >= 0 &&
           seat == vacant_seat_at(members, watch->disk->place.path, "", &same_mount) &&
           take_over(members, watch, (unsigned)seat);
}

static const char *consider_member(struct members *members, struct watch *watch, unsigned seat)
{
    const struct member *member = &members->roster.members[seat];
    const struct io_place *place = &watch->disk->place;
    pardon_if_roomy(members, watch, seat);
    pthread_mutex_lock(&members->roster.lock);
    bool taken = member->disk, faulted = member->state == MEMBER_FAULTED;
    bool alias = taken && member->disk->place.device == place->device &&
                 member->disk->place.inode == place->inode;
    pthread_mutex_unlock(&members->roster.lock);
    if (alias)
        return "";
    if (taken || watch->copy_of == watch->probe->member) {
        watch->copy_of = watch->probe->member;
        return "it is a copy of a member";
    }
    if (compare_with_ours(members, watch->probe) > 0) {
        if (members->standing.session)
            members_stop_writes(members, "another mount has changed the labels");
        return "it has a later state than the members that were mounted: mount again";
    }
    if (!faulted && members->standing.session && incomplete(watch->probe)) {
        if (!watch->incomplete_since)
            watch->incomplete_since = clock_now();
        if (clock_now() - watch->incomplete_since < QUIET_TICKS * members->config.tick)
            return "";
    }
    if ((faulted && !reads_need_faulted(members)) || watch_run(watch, lock_add))
        return "";
    if (faulted) {
        roster_edit(members);
        roster_attach(members, seat, watch->disk, MEMBER_FAULTED);
        roster_edited(members, false);
        watch->seat = (int)seat;
    } else {
        pthread_mutex_lock(&members->write_lock);
        admit_member(members, watch, seat);
        pthread_mutex_unlock(&members->write_lock);
    }
    return "";
}

/* A faulted member whose disk was taken out gets a new chance when it is put back. */
static void forgive(struct members *members, const struct watch *watch)
{
    bool same_mount;
    int seat = vacant_seat_at(members, watch->real_path, "", &same_mount);
    pthread_mutex_lock(&members->roster.lock);
    if (seat >= 0 && members->roster.members[seat].state == MEMBER_FAULTED && watch->had_member)
        members->roster.members[seat].state = MEMBER_MISSING;
    pthread_mutex_unlock(&members->roster.lock);
}

/* Returns why the directory is no member, or "". */
static const char *consider(struct members *members, struct watch *watch, int *seat)
{
    int result = watch_result(watch);
    if (result && !io_means_absent(result))
        return watch_failure(watch);
    const char *note = result ? "" : watch_identify(members, watch, seat);
    if (!note) {
        watch->had_member = true;
        memcpy(watch->real_path, watch->disk->place.path, sizeof watch->real_path);
        return consider_member(members, watch, (unsigned)*seat);
    }
    forgive(members, watch);
    watch->had_member = false;
    watch->incomplete_since = watch->copy_of = 0;
    if (!result && watch->probe->empty)
        return consider_empty(members, watch);
    return take_back(members, watch) ? "" : note;
}

static void follow_stranger(struct members *members, struct watch *watch)
{
    int result = watch_result(watch), seat = -1, former = -1;
    watch->postponed = false;
    if (is_shortage(result) && members->roster.formers[watch - members->watchlist.all].disk)
        return;
    if (!is_shortage(result) && (result || !watch->probe->moved)) {
        bool needed = formers_are_needed(members);
        watch_note(members, watch, consider(members, watch, &seat));
        bool outsider =
            seat < 0 || watch->copy_of || !has(members->standing.voting, (unsigned)seat);
        int had = watch->seat < 0 ? watch_former_seat(members, watch) : -1;
        former = outsider && needed ? had : -1;
        watch->set_aside = had >= 0 && !needed;
        members->watchlist.set_aside |= watch->set_aside;
    }
    former_set(members, watch, former);
    if (watch->seat < 0 && former < 0)
        watch_leave(watch);
}

/* Draws the conclusions of a probe, if it is over by the deadline. */
static void conclude(struct members *members, struct watch *watch, uint64_t deadline)
{
    if (!watch->batch || !batch_wait(watch->batch, deadline))
        return;
    if (watch->disk->retired)
        watch->seat = -1;
    else if (watch->seat < 0)
        follow_stranger(members, watch);
    else if (follow_member(members, watch))
        calm_note(&watch->calm, watch->probe, members->config.tick);
    else
        watch->calm = (struct calm){0};
    watch_forget_probe(watch);
    watch->awaited = false;
}

static void sum_up(struct members *members, bool unanswered)
{
    struct watchlist *watchlist = &members->watchlist;
    bool set_aside = false, postponed = false;
    for (const struct watch *watch = watchlist->all; watch < watchlist->all + watchlist->count;
         watch++) {
        /* A member that is waiting out its quiet time will bring work with it. */
        unanswered |= watch->incomplete_since && clock_now() - watch->incomplete_since <
                                                     4 * QUIET_TICKS * members->config.tick;
        set_aside |= watch->set_aside && !watch->dropped;
        postponed |= watch->postponed && watch->seat < 0 && !watch->dropped;
    }
    watchlist->unanswered = unanswered;
    watchlist->set_aside = set_aside;
    watchlist->postponed = postponed;
}

static bool probe_once(struct members *members, uint64_t patience, bool afresh)
{
    struct watchlist *watchlist = &members->watchlist;
    uint64_t generation = members->standing.generation, start = clock_now();
    for (size_t i = 0; i < watchlist->count; i++) {
        struct watch *watch = &watchlist->all[i];
        if (watch->dropped)
            continue;
        conclude(members, watch, 0);
        if (afresh)
            watch->calm.trusted = false;
        if (watch->seat >= 0 && calm_allows_rest(&watch->calm, watch->disk, members->config.tick))
            continue;
        if (!watch->batch)
            watch_await_close(watch, start + patience);
        if (!watch->batch || (afresh && watch->seat >= 0))
            watch_start_probe(members, watch);
        watch->awaited |= afresh && watch->seat >= 0;
    }
    /* Members first: a loss changes what is to be done about the other directories. */
    bool unanswered = false;
    for (int seated = 1; seated >= 0; seated--) {
        for (size_t i = 0; i < watchlist->count; i++) {
            struct watch *watch = &watchlist->all[i];
            if (!watch->batch || (watch->seat >= 0) != seated)
                continue;
            conclude(members, watch,
                     start + patience +
                         (afresh ? least(3 * watch->disk->last_sample, 10 * patience) : 0));
            unanswered |= watch->batch && watch->awaited;
        }
    }
    sum_up(members, unanswered);
    return generation != members->standing.generation;
}

void monitor_probe(struct members *members, bool afresh)
{
    uint64_t patience = afresh ? PATIENCE : members->config.tick / 4;
    for (int pass = 0; pass < MAX_PASSES && probe_once(members, patience, afresh); pass++)
        continue;
    if (!members->standing.session && !members->config.read_only &&
        members_have_majority(members)) {
        pthread_mutex_lock(&members->write_lock);
        session_claim(members);
        pthread_mutex_unlock(&members->write_lock);
    }
}

void members_probe(struct members *members)
{
    pthread_mutex_lock(&members->watchlist.lock);
    monitor_probe(members, true);
    pthread_mutex_unlock(&members->watchlist.lock);
}

bool members_are_settled(struct members *members)
{
    return !members->watchlist.unanswered &&
           !(members->watchlist.postponed && can_be_rebuilt(members));
}

void members_reopen(struct members *members)
{
    if (members->watchlist.set_aside && formers_are_needed(members))
        members_probe(members);
}

static uint64_t monitor_round(void *context)
{
    struct members *members = context;
    pthread_mutex_lock(&members->watchlist.lock);
    monitor_probe(members, false);
    pthread_mutex_unlock(&members->watchlist.lock);
    return members->config.tick;
}

int members_monitor(struct members *members)
{
    return worker_start(&members->monitor, "clrgc-monitor", monitor_round, members);
}
