/* Labels a directory and brings it online. */
#include "fs/members/admit.h"

#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/former.h"
#include "fs/members/tenure.h"
#include "fs/volume/state.h"

/* A member gets its label and its shard folder before any writer sees it. */
static int label_member(struct volume *volume, struct site *site, unsigned seat)
{
    struct batch *batch = batch_new();
    struct label *label = roster_edit(volume);
    label->member = label->seats[seat].member;
    struct job *job = relabel_add(batch, site->disk, label);
    pthread_mutex_unlock(&volume->roster.lock);
    int result = batch_run(batch);
    if (!result)
        result = job_result(job);
    batch_release(batch);
    if (result && result != JOB_UNFINISHED && !is_shortage(result) && !look_means_absent(result)) {
        struct member *member = &volume->roster.members[seat];
        roster_edit(volume);
        member->state = MEMBER_FAULTED;
        member->awaits_room = result == -ENOSPC || result == -EDQUOT;
        snprintf(member->reason, sizeof member->reason, "writing its label failed: %s",
                 strerror(-result));
        roster_edited(volume, false);
    }
    return result == JOB_UNFINISHED ? -ETIMEDOUT : result;
}

/* The owners that a server shows need not be users of this machine, so they alone prove nothing. */
static void inherit_owner(struct volume *volume, struct disk *disk)
{
    bool alike = true, proven = false;
    const struct disk *first = NULL;
    pthread_mutex_lock(&volume->roster.lock);
    FOR_EACH (seat, volume->roster.online) {
        const struct disk *other = volume->roster.members[seat].disk;
        first = first ? first : other;
        alike &= other->borrowed && other->owner.user == first->owner.user;
        proven |= !other->place.remote;
    }
    if (first && alike && proven) {
        disk->borrowed = true;
        disk->owner = first->owner;
    }
    pthread_mutex_unlock(&volume->roster.lock);
}

int admit_member(struct volume *volume, struct site *site, unsigned seat)
{
    const struct look *look = site->look;
    bool writing = volume->active && !volume->stopped;
    if (!has(volume->roster.voting, seat) && !volume_writable(volume))
        return -EROFS;
    if (!look->has_shard_root)
        inherit_owner(volume, site->disk);
    int error = writing ? label_member(volume, site, seat) : 0;
    if (!error)
        error = mirrors_welcome(volume, seat, site->disk);
    if (error)
        return error;

    struct label *label = roster_edit(volume);
    struct seat *entry = &label->seats[seat];
    if (entry->role == SEAT_SPARED)
        label->rebalance = true;
    else
        volume->roster.behind |= bit(seat);
    if (entry->role != SEAT_DRAINING)
        entry->role = SEAT_ACTIVE;
    if (look->has_label)
        label->claimed = (uint32_t)most(label->claimed, look->label.claimed);
    site_seat(volume, site, seat);
    volume_event(volume, EVENT_MEMBER_ONLINE, entry->path, "%s",
                 look->empty ? "it is new, and will be filled" : "it is back");
    roster_edited(volume, writing);
    if (look->labels_damaged)
        roster_count_checksum_error(volume, seat, "its label");
    if (writing)
        roster_publish(volume);
    return 0;
}

/* The others learn of the new member first, so that a crash cannot leave it a stranger. */
int admit_successor(struct volume *volume, struct site *site, unsigned seat)
{
    int error = site_run(site, lock_add);
    if (error)
        return error;
    struct seat *entry = &roster_edit(volume)->seats[seat];
    struct member *member = &volume->roster.members[seat];
    roster_detach(volume, seat);
    *member = (struct member){.out_since = member->out_since, .reason = "it is not labelled yet"};
    entry->member = site->look->empty ? roster_random_id() : site->look->member;
    memcpy(entry->path, site->disk->place.path, sizeof entry->path);
    memcpy(entry->mount, site->disk->place.mount, sizeof entry->mount);
    volume->mirrors.live &= ~bit(seat);
    roster_edited(volume, true);
    error = roster_publish(volume);
    return error ? error : admit_member(volume, site, seat);
}

/* One from before a fork may still be part of the other side. */
int admit_old_seat(struct volume *volume, const struct site *site)
{
    int seat = former_seat(volume, site);
    pthread_mutex_lock(&volume->roster.lock);
    const struct label *label = &volume->roster.label;
    bool free = seat >= 0 && site->look->label.history == label->history &&
                label_seat_of(label, site->look->member) < 0;
    pthread_mutex_unlock(&volume->roster.lock);
    return free ? seat : -1;
}

bool admit_pardon(struct volume *volume, unsigned seat)
{
    struct member *member = &volume->roster.members[seat];
    roster_edit(volume);
    bool faulted = member->state == MEMBER_FAULTED;
    if (faulted) {
        roster_detach(volume, seat);
        member->state = MEMBER_MISSING;
    }
    roster_edited(volume, false);
    return faulted;
}
