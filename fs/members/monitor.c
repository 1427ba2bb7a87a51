/* Notices members that go and come, also when nothing else touches them. */
#include <stdio.h>
#include <string.h>

#include "fs/members/tenure.h"
#include "fs/volume/state.h"

#define LOOK_ERROR_WEIGHT 4
#define QUIET_LOOKS 2 /* how long files must stay lacking before it cannot be an `rm -rf` */
#define PATIENCE (3 * SECOND)
#define MAX_PASSES 3 /* a swap takes one to lose the old disk and one to find the new */

/* Otherwise a faulted member is let go, so that its disk can be unmounted. */
static bool reads_need_faulted(struct volume *volume)
{
    uint64_t out = volume->roster.holding & ~volume->roster.online;
    return count_of(out) > volume->ledger.least_r ||
           !(volume->mirrors.live & volume->roster.online);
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
        if (result != -ENOMEM && result != -EMFILE)
            roster_count_io_error(volume, &look->job, LOOK_ERROR_WEIGHT);
    } else if (look->member != disk->member || (online && volume->active && incomplete(look))) {
        roster_lose(volume, seat, disk, MEMBER_MISSING, "its files are gone");
    } else if (online && volume->active) {
        if (look->mirror_damaged)
            mirrors_suspect(volume);
        if (look->labels_damaged || compare_with_ours(volume, look))
            check_labels(volume, site, seat);
    }
}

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
    if (result && result != JOB_UNFINISHED && result != -ENOMEM && !look_means_absent(result)) {
        struct member *member = &volume->roster.members[seat];
        roster_edit(volume);
        member->state = MEMBER_FAULTED;
        snprintf(member->reason, sizeof member->reason, "writing its label failed: %s",
                 strerror(-result));
        roster_edited(volume, false);
    }
    return result == JOB_UNFINISHED ? -ETIMEDOUT : result;
}

/* With the commit lock. */
static int bring_online(struct volume *volume, struct site *site, unsigned seat)
{
    const struct look *look = site->look;
    bool writing = volume->active && !volume->stopped;
    if (!has(volume->roster.voting, seat) && !volume_writable(volume))
        return -EROFS;
    int error = writing ? label_member(volume, site, seat) : 0;
    if (error)
        return error;
    mirrors_welcome(volume, seat, site->disk);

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
int site_take_over(struct volume *volume, struct site *site, unsigned seat)
{
    int error = site_run(site, lock_add);
    if (error)
        return error;
    struct seat *entry = &roster_edit(volume)->seats[seat];
    struct member *member = &volume->roster.members[seat];
    roster_detach(volume, seat);
    *member = (struct member){.out_since = member->out_since, .reason = "it is not labelled yet"};
    entry->member = roster_random_id();
    memcpy(entry->path, site->disk->place.path, sizeof entry->path);
    memcpy(entry->mount, site->disk->place.mount, sizeof entry->mount);
    volume->mirrors.live &= ~bit(seat);
    roster_edited(volume, true);
    error = roster_publish(volume);
    return error ? error : bring_online(volume, site, seat);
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
    if (!volume->options.auto_replace)
        return "it is empty, and waits for `clrgc replace`";
    pthread_mutex_lock(&volume->commit_lock);
    int error = volume_writable(volume) ? site_take_over(volume, site, (unsigned)seat) : -EROFS;
    pthread_mutex_unlock(&volume->commit_lock);
    return error ? "it is empty, but the volume or the directory cannot be written" : "";
}

static const char *consider_member(struct volume *volume, struct site *site, unsigned seat)
{
    const struct member *member = &volume->roster.members[seat];
    const struct io_place *place = &site->disk->place;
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
        bring_online(volume, site, seat);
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

static void follow_stranger(struct volume *volume, struct site *site)
{
    int result = site_result(site), seat = -1;
    const char *note = result ? "" : site_identify(volume, site, &seat);
    if (!note) {
        site->had_member = true;
        memcpy(site->real_path, site->disk->place.path, sizeof site->real_path);
        note = consider_member(volume, site, (unsigned)seat);
    } else if (!result || look_means_absent(result)) {
        forgive(volume, site);
        site->had_member = false;
        site->incomplete_since = site->copy_of = 0;
        if (!result && site->look->empty)
            note = consider_empty(volume, site);
    } else {
        note = site_failure(site);
    }
    site_note(volume, site, note);
    if (site->seat < 0)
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
