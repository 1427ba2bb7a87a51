/* Labels a directory and brings it online. */
#include "fs/members/admit.h"

#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/label_io.h"
#include "fs/members/roster.h"
#include "fs/members/watchlist.h"

/* A member gets its label and its shard folder before any writer sees it. */
static int label_member(struct members *members, struct watch *watch, unsigned seat)
{
    struct batch *batch = batch_new();
    struct label *label = roster_edit(members);
    label->member = label->seats[seat].member;
    struct job *job = relabel_add(batch, watch->disk, label);
    pthread_mutex_unlock(&members->roster.lock);
    int result = batch_run(batch);
    if (!result)
        result = job_result(job);
    batch_release(batch);
    if (result && result != JOB_UNFINISHED && !is_shortage(result) && !io_means_absent(result)) {
        struct member *member = &members->roster.members[seat];
        roster_edit(members);
        member->state = MEMBER_FAULTED;
        member->awaits_room = result == -ENOSPC || result == -EDQUOT;
        snprintf(member->reason, sizeof member->reason, "writing its label failed: %s",
                 strerror(-result));
        roster_edited(members, false);
    }
    return result == JOB_UNFINISHED ? -ETIMEDOUT : result;
}

/* The owners that a server shows need not be users of this machine, so they alone prove nothing. */
static void inherit_owner(struct members *members, struct disk *disk)
{
    bool alike = true, proven = false;
    const struct disk *first = NULL;
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, members->standing.online) {
        const struct disk *other = members->roster.members[seat].disk;
        first = first ? first : other;
        alike &= other->borrowed && other->owner.user == first->owner.user;
        proven |= !other->place.remote;
    }
    if (first && alike && proven) {
        disk->borrowed = true;
        disk->owner = first->owner;
    }
    pthread_mutex_unlock(&members->roster.lock);
}

int admit_member(struct members *members, struct watch *watch, unsigned seat)
{
    const struct probe *probe = watch->probe;
    bool writing = members->standing.session && !members->standing.stopped;
    if (!has(label_seats(&members->roster.label, ROLES_VOTING), seat) && !members_writable(members))
        return -EROFS;
    if (!probe->has_shard_root)
        inherit_owner(members, watch->disk);
    int error = writing ? label_member(members, watch, seat) : 0;
    if (!error)
        error = members->listener.returned(members->listener.context, seat, watch->disk);
    if (error)
        return error;

    struct label *label = roster_edit(members);
    struct seat *entry = &label->seats[seat];
    if (entry->role == SEAT_SPARED)
        label->rebalance |= !entry->metadata;
    else
        members->standing.behind |= bit(seat);
    if (entry->role != SEAT_DRAINING)
        entry->role = SEAT_ACTIVE;
    if (probe->has_label)
        label->claimed = (uint32_t)most(label->claimed, probe->label.claimed);
    watch_seat(members, watch, seat);
    event_send(&members->config.events, EVENT_MEMBER_ONLINE, entry->path, "%s",
               probe->empty ? "it is new, and will be filled" : "it is back");
    roster_edited(members, writing);
    if (probe->labels_damaged)
        members_count_checksum_error(members, seat, "its label");
    if (writing)
        members_publish(members);
    return 0;
}

/* The others learn of the new member first, so that a crash cannot leave it a stranger. */
int admit_successor(struct members *members, struct watch *watch, unsigned seat)
{
    /* While only the trailing mirror is online, no label may give up a current one. */
    int error =
        members->standing.mirrors & members->standing.online ? watch_run(watch, lock_add) : -EROFS;
    if (error)
        return error;
    struct seat *entry = &roster_edit(members)->seats[seat];
    struct member *member = &members->roster.members[seat];
    roster_detach(members, seat);
    *member = (struct member){.out_since = member->out_since, .reason = "it is not labelled yet"};
    entry->member = watch->probe->empty ? roster_random_id() : watch->probe->member;
    memcpy(entry->path, watch->disk->place.path, sizeof entry->path);
    memcpy(entry->mount, watch->disk->place.mount, sizeof entry->mount);
    roster_forget_mirror(members, seat);
    roster_edited(members, true);
    error = members_publish(members);
    return error ? error : admit_member(members, watch, seat);
}

/* One from before a fork may still be part of the other side. */
int admit_old_seat(struct members *members, const struct watch *watch)
{
    int seat = watch_former_seat(members, watch);
    pthread_mutex_lock(&members->roster.lock);
    const struct label *label = &members->roster.label;
    bool free = seat >= 0 && watch->probe->label.history == label->history &&
                label_seat_of(label, watch->probe->member) < 0;
    pthread_mutex_unlock(&members->roster.lock);
    return free ? seat : -1;
}

bool admit_pardon(struct members *members, unsigned seat)
{
    struct member *member = &members->roster.members[seat];
    roster_edit(members);
    bool faulted = member->state == MEMBER_FAULTED;
    if (faulted) {
        roster_detach(members, seat);
        member->state = MEMBER_MISSING;
    }
    roster_edited(members, false);
    return faulted;
}
