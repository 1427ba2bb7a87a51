/* Notices members that go and come, also when nothing else touches them. */
#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/admit.h"
#include "fs/members/former.h"
#include "fs/members/tenure.h"
#include "fs/volume/state.h"

#define LOOK_ERROR_WEIGHT 4
#define QUIET_LOOKS 2 /* how long files must stay lacking before it cannot be an `rm -rf` */
#define PATIENCE (3 * SECOND)
#define ROOM_FOR_LABELS (2 * LABEL_MAX_BYTES)
#define MAX_PASSES 3 /* a swap takes one to lose the old disk and one to find the new */

/* Otherwise a faulted member is let go, so that its disk can be unmounted. */
static bool reads_need_faulted(struct volume *volume)
{
    return formers_are_needed(volume) || !(volume->mirrors.live & volume->roster.online);
}

/* A member that was faulted only for being full gets another try once it has room. */
static void pardon_if_roomy(struct volume *volume, const struct site *site, unsigned seat)
{
    struct member *member = &volume->roster.members[seat];
    struct disk_use booked;
    struct io_space space = disk_space(site->disk, &booked);
    pthread_mutex_lock(&volume->roster.lock);
    bool due = member->state == MEMBER_FAULTED && member->awaits_room && space.free_files &&
               space.free >= ROOM_FOR_LABELS;
    pthread_mutex_unlock(&volume->roster.lock);
    if (due)
        admit_pardon(volume, seat);
}

static bool incomplete(const struct look *look)
{
    return look->labels_absent || !look->has_shard_root;
}

static int compare_with_ours(struct volume *volume, const struct look *look)
{
    pthread_mutex_lock(&volume->roster.lock);
    int order = look->has_label ? label_compare(&look->label, &volume->roster.label) : 0;
    pthread_mutex_unlock(&volume->roster.lock);
    return order;
}

static void check_labels(struct volume *volume, struct site *site, unsigned seat)
{
    const struct look *look = site->look;
    pthread_mutex_lock(&volume->commit_lock);
    bool steady = site->look_publishings == volume->roster.publishings;
    int order = steady ? compare_with_ours(volume, look) : 0;
    if (order > 0) {
        volume_stop_writes(volume, "another mount has changed the labels");
    } else if (order < 0 && !volume->roster.unpublished) {
        roster_lose(volume, seat, site->disk, MEMBER_MISSING, "it went back to an older state");
    } else if (steady && look->labels_damaged && volume_writable(volume)) {
        roster_count_checksum_error(volume, seat, "its label");
        roster_publish(volume);
    }
    pthread_mutex_unlock(&volume->commit_lock);
}

static void follow_member(struct volume *volume, struct site *site)
{
    const struct look *look = site->look;
    struct disk *disk = site->disk;
    unsigned seat = (unsigned)site->seat;
    bool online = has(volume->roster.online, seat);
    int result = site_result(site);
    if (result == JOB_UNFINISHED) {
        roster_judge_read(volume, &look->job);
    } else if (look_means_absent(result) || look->moved) {
        roster_lose(volume, seat, disk, MEMBER_MISSING, "its directory is gone");
    } else if (!online && !reads_need_faulted(volume)) {
        roster_edit(volume);
        roster_detach(volume, seat);
        roster_edited(volume, false);
    } else if (result) {
        if (!is_shortage(result))
            roster_count_io_error(volume, &look->job, LOOK_ERROR_WEIGHT);
    } else if (look->member != disk->member || (online && volume->active && incomplete(look))) {
        roster_lose(volume, seat, disk, MEMBER_MISSING, "its files are gone");
    } else if (online && volume->active) {
        if (look->mirror_damaged)
            mirrors_suspect(volume);
        if (look->labels_damaged || compare_with_ours(volume, look))
            check_labels(volume, site, seat);
    } else if (!online) {
        pardon_if_roomy(volume, site, seat);
    }
}

/* The seat of a member that is out and was last seen at this path, or -1. */
static int vacant_seat_at(struct volume *volume, const char *path, const char *mount,
                          bool *same_mount)
{
    int found = -1;
    pthread_mutex_lock(&volume->roster.lock);
    const struct label *label = &volume->roster.label;
    uint64_t vacant = label_seats(label, ROLES_TAKEN) & ~volume->roster.readable;
    FOR_EACH (seat, vacant) {
        if (strcmp(label->seats[seat].path, path) != 0)
            continue;
        found = (int)seat;
        *same_mount = strcmp(label->seats[seat].mount, mount) == 0;
    }
    pthread_mutex_unlock(&volume->roster.lock);
    return found;
}

/*
 * A seat whose shards have yet to be rebuilt is as good as out, and past r of those the missing
 * member is the only way back. Whether to give it up is for the admin to say.
 */
static bool can_be_rebuilt(struct volume *volume, unsigned seat)
{
    const struct roster *roster = &volume->roster;
    uint64_t wanting = ~roster->online | roster->behind | volume->ledger.unfilled_seats;
    return !has(roster->holding, seat) ||
           count_of(roster->holding & wanting) <= volume->ledger.least_r;
}

static bool take_over(struct volume *volume, struct site *site, unsigned seat)
{
    pthread_mutex_lock(&volume->commit_lock);
    bool taken = volume_writable(volume) && !admit_successor(volume, site, seat);
    pthread_mutex_unlock(&volume->commit_lock);
    return taken;
}

/* Returns why the directory is left alone, or "". */
static const char *consider_empty(struct volume *volume, struct site *site)
{
    const struct io_place *place = &site->disk->place;
    bool same_mount;
    int seat = vacant_seat_at(volume, place->path, place->mount, &same_mount);
    if (seat < 0)
        return "it is empty, and no missing member had this path";
    if (!same_mount)
        return "it is empty, and not under the mount point that the member was: "
               "is the disk mounted?";
    if (site_is_beneath(volume, site))
        return "it is empty, and on the filesystem beneath the other members: is the disk mounted?";
    if (!volume->options.auto_replace)
        return "it is empty, and waits for `clrgc replace`";
    if (!can_be_rebuilt(volume, (unsigned)seat))
        return "it is empty, but the old disk is needed until the other members are rebuilt: "
               "bring it back, or use `clrgc replace`";
    return take_over(volume, site, (unsigned)seat)
               ? ""
               : "it is empty, but the volume or the directory cannot be written";
}

/* The disk that was swapped out is back in the place of the one that took its seat. */
static bool take_back(struct volume *volume, struct site *site)
{
    bool same_mount;
    int seat = admit_old_seat(volume, site);
    return volume->options.auto_replace && seat >= 0 &&
           seat == vacant_seat_at(volume, site->disk->place.path, "", &same_mount) &&
           take_over(volume, site, (unsigned)seat);
}

static const char *consider_member(struct volume *volume, struct site *site, unsigned seat)
{
    const struct member *member = &volume->roster.members[seat];
    const struct io_place *place = &site->disk->place;
    pardon_if_roomy(volume, site, seat);
    pthread_mutex_lock(&volume->roster.lock);
    bool taken = member->disk, faulted = member->state == MEMBER_FAULTED;
    bool alias = taken && member->disk->place.device == place->device &&
                 member->disk->place.inode == place->inode;
    pthread_mutex_unlock(&volume->roster.lock);
    if (alias)
        return "";
    if (taken || site->copy_of == site->look->member) {
        site->copy_of = site->look->member;
        return "it is a copy of a member";
    }
    if (compare_with_ours(volume, site->look) > 0) {
        if (volume->active)
            volume_stop_writes(volume, "another mount has changed the labels");
        return "it has a later state than the members that were mounted: mount again";
    }
    if (!faulted && volume->active && incomplete(site->look)) {
        if (!site->incomplete_since)
            site->incomplete_since = clock_now();
        if (clock_now() - site->incomplete_since < QUIET_LOOKS * volume_tick(volume))
            return "";
    }
    if ((faulted && !reads_need_faulted(volume)) || site_run(site, lock_add))
        return "";
    if (faulted) {
        roster_edit(volume);
        roster_attach(volume, seat, site->disk, MEMBER_FAULTED);
        roster_edited(volume, false);
        site->seat = (int)seat;
    } else {
        pthread_mutex_lock(&volume->commit_lock);
        admit_member(volume, site, seat);
        pthread_mutex_unlock(&volume->commit_lock);
    }
    return "";
}

/* A faulted member whose disk was taken out gets a new chance when it is put back. */
static void forgive(struct volume *volume, const struct site *site)
{
    bool same_mount;
    int seat = vacant_seat_at(volume, site->real_path, "", &same_mount);
    pthread_mutex_lock(&volume->roster.lock);
    if (seat >= 0 && volume->roster.members[seat].state == MEMBER_FAULTED && site->had_member)
        volume->roster.members[seat].state = MEMBER_MISSING;
    pthread_mutex_unlock(&volume->roster.lock);
}

/* Returns why the directory is no member, or "". */
static const char *consider(struct volume *volume, struct site *site, int *seat)
{
    int result = site_result(site);
    if (result && !look_means_absent(result))
        return site_failure(site);
    const char *note = result ? "" : site_identify(volume, site, seat);
    if (!note) {
        site->had_member = true;
        memcpy(site->real_path, site->disk->place.path, sizeof site->real_path);
        return consider_member(volume, site, (unsigned)*seat);
    }
    forgive(volume, site);
    site->had_member = false;
    site->incomplete_since = site->copy_of = 0;
    if (!result && site->look->empty)
        return consider_empty(volume, site);
    return take_back(volume, site) ? "" : note;
}

static void follow_stranger(struct volume *volume, struct site *site)
{
    int result = site_result(site), seat = -1, former = -1;
    if (is_shortage(result) && volume->roster.formers[site - volume->sites.all].disk)
        return;
    if (!is_shortage(result) && (result || !site->look->moved)) {
        site_note(volume, site, consider(volume, site, &seat));
        bool outsider = seat < 0 || site->copy_of || !has(volume->roster.voting, (unsigned)seat);
        if (site->seat < 0 && outsider && formers_are_needed(volume))
            former = former_seat(volume, site);
    }
    former_set(volume, site, former);
    if (site->seat < 0 && former < 0)
        site_leave(site);
}

/* Draws the conclusions of a look, if it is over by the deadline. */
static void conclude(struct volume *volume, struct site *site, uint64_t deadline)
{
    if (!site->batch || !batch_wait(site->batch, deadline))
        return;
    if (site->disk->retired)
        site->seat = -1;
    else if (site->seat >= 0)
        follow_member(volume, site);
    else
        follow_stranger(volume, site);
    site_forget_look(site);
    site->awaited = false;
}

static bool look_once(struct volume *volume, uint64_t patience, bool afresh)
{
    struct sites *sites = &volume->sites;
    uint64_t generation = volume->roster.generation, start = clock_now();
    for (size_t i = 0; i < sites->count; i++) {
        struct site *site = &sites->all[i];
        if (site->dropped)
            continue;
        conclude(volume, site, 0);
        if (!site->batch)
            site_await_close(site, start + patience);
        if (!site->batch || (afresh && site->seat >= 0))
            site_start_look(volume, site);
        site->awaited |= afresh && site->seat >= 0;
    }
    /* Members first: a loss changes what is to be done about the other directories. */
    bool unanswered = false;
    for (int members = 1; members >= 0; members--) {
        for (size_t i = 0; i < sites->count; i++) {
            struct site *site = &sites->all[i];
            if (!site->batch || (site->seat >= 0) != members)
                continue;
            conclude(volume, site,
                     start + patience +
                         (afresh ? least(3 * site->disk->last_sample, 10 * patience) : 0));
            unanswered |= site->batch && site->awaited;
        }
    }
    /* A member that is waiting out its quiet time will bring work with it. */
    for (size_t i = 0; i < sites->count; i++)
        unanswered |=
            sites->all[i].incomplete_since &&
            clock_now() - sites->all[i].incomplete_since < 4 * QUIET_LOOKS * volume_tick(volume);
    sites->unanswered = unanswered;
    return generation != volume->roster.generation;
}

void monitor_look(struct volume *volume, bool afresh)
{
    uint64_t patience = afresh ? PATIENCE : volume_tick(volume) / 4;
    for (int pass = 0; pass < MAX_PASSES && look_once(volume, patience, afresh); pass++)
        continue;
    if (!volume->active && !volume->options.read_only && roster_has_majority(volume)) {
        pthread_mutex_lock(&volume->commit_lock);
        volume_activate(volume);
        pthread_mutex_unlock(&volume->commit_lock);
    }
}

void volume_look(struct volume *volume)
{
    pthread_mutex_lock(&volume->sites.lock);
    monitor_look(volume, true);
    pthread_mutex_unlock(&volume->sites.lock);
}

uint64_t monitor_round(void *context)
{
    struct volume *volume = context;
    pthread_mutex_lock(&volume->sites.lock);
    monitor_look(volume, false);
    pthread_mutex_unlock(&volume->sites.lock);
    return volume_tick(volume);
}
