/* The commands that add, remove and replace members. The healer does the moving. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fs/members/admit.h"
#include "fs/volume/change.h"
#include "fs/volume/state.h"

/* By the path that a member was mounted with, or that it last had. */
static uint64_t seats_at(struct volume *volume, const char *path)
{
    const struct label *label = &volume->roster.label;
    const struct sites *sites = &volume->sites;
    const char *real_path = path;
    uint64_t seats = 0;
    for (size_t i = 0; i < sites->count; i++) {
        const struct site *site = &sites->all[i];
        if (strcmp(site->path, path) != 0)
            continue;
        if (site->seat >= 0 && !site->disk->retired)
            seats |= bit((unsigned)site->seat);
        real_path = site->real_path[0] ? site->real_path : path;
    }
    FOR_EACH (seat, label_seats(label, ROLES_TAKEN))
        if (strcmp(label->seats[seat].path, real_path) == 0)
            seats |= bit(seat);
    return seats;
}

static uint64_t seats_with_id(struct volume *volume, const char *id)
{
    const struct label *label = &volume->roster.label;
    char own[VOLUME_MEMBER_ID_DIGITS + 1];
    FOR_EACH (seat, label_seats(label, ROLES_TAKEN)) {
        snprintf(own, sizeof own, "%016" PRIx64, label_member_id(label, seat));
        if (strcasecmp(own, id) == 0)
            return bit(seat);
    }
    return 0;
}

static int find_seat(struct volume *volume, const char *member, struct problem *why)
{
    uint64_t seats = member[0] == '/' ? seats_at(volume, member) : seats_with_id(volume, member);
    if (!seats)
        return problem_set(why, -ENOENT, "%s is not a member of this volume", member);
    if (count_of(seats) == 1)
        return (int)next_in(seats, 0);
    problem_set(why, 0,
                "%s is ambiguous, as several members have that path; name one by its id:", member);
    FOR_EACH (seat, seats)
        problem_append(why, " %016" PRIx64 " (%s)", label_member_id(&volume->roster.label, seat),
                       has(volume->roster.online, seat) ? "online" : "out");
    return -ENOTUNIQ;
}

static int check_apart(struct volume *volume, const struct site *site, struct problem *why)
{
    const struct sites *sites = &volume->sites;
    for (size_t i = 0; i < sites->count; i++) {
        const struct site *other = &sites->all[i];
        if (other->seat >= 0 && !other->disk->retired &&
            io_places_overlap(&site->disk->place, &other->disk->place))
            return problem_set(why, -EINVAL, "%s is, holds or lies inside the member %s",
                               site->path, other->path);
    }
    return 0;
}

/*
 * Looks at a directory that is to become a member. It need not be empty if it had `seat` before.
 * Follow it with leave_site().
 */
static int find_empty_site(struct volume *volume, const char *path, int seat, bool force,
                           struct site **found, struct problem *why)
{
    size_t known = volume->sites.count;
    struct site *site = *found = site_of(volume, path, why);
    if (!site)
        return -EINVAL;
    site->dropped |= volume->sites.count != known;
    if (site->seat >= 0 && !site->disk->retired) {
        *found = NULL;
        problem_set(why, 0, "%s is a member already", path);
        return -EEXIST;
    }
    site_look_afresh(volume, site);
    if (site_result(site))
        return site_refuse(site, why);
    if (!site->look->empty && (seat < 0 || admit_old_seat(volume, site) != seat))
        return problem_set(why, -ENOTEMPTY, "%s is not empty", path);
    int error = check_apart(volume, site, why);
    if (error || force || !site->look->empty || !site_is_beneath(volume, site))
        return error;
    return problem_set(why, -EXDEV,
                       "%s lies on the filesystem beneath the other members: is its disk mounted? "
                       "--force takes it all the same",
                       path);
}

static int leave_site(struct volume *volume, struct site *site, int result)
{
    if (!site)
        return result;
    site_forget_look(site);
    if (site->seat < 0)
        site_leave(site);
    /* A path that was refused is not watched, and does not count towards the limit. */
    if (site->dropped && site == &volume->sites.all[volume->sites.count - 1])
        sites_drop_last(volume);
    return result;
}

static int take_over(struct volume *volume, struct site *site, unsigned seat, struct problem *why)
{
    site->dropped = false;
    int error = admit_successor(volume, site, seat);
    return error ? problem_set(why, error, "%s could not be labelled: %s", site->path,
                               strerror(-error))
                 : 0;
}

/* Until its label is written the seat is spared, so that a crash leaves no member missing. */
static int add_seat(struct volume *volume, struct site *site, struct problem *why)
{
    unsigned seat = next_in(~label_seats(&volume->roster.label, ROLES_TAKEN), 0);
    if (seat >= VOLUME_MAX_MEMBERS)
        return problem_set(why, -EMLINK, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
    roster_edit(volume)->seats[seat] = (struct seat){.role = SEAT_SPARED};
    roster_edited(volume, false);
    int error = take_over(volume, site, seat, why);
    if (error && volume->roster.label.seats[seat].role == SEAT_SPARED) {
        roster_edit(volume)->seats[seat].role = SEAT_FREE;
        roster_edited(volume, true);
    }
    return error ? error : (int)seat;
}

static int set_role(struct volume *volume, unsigned seat, enum seat_role role, struct problem *why)
{
    struct seat *entry = &roster_edit(volume)->seats[seat];
    entry->role = role;
    entry->heir = 0;
    roster_edited(volume, true);
    return change_publish(volume, why);
}

static void announce(struct volume *volume, enum task_kind task)
{
    volume_lock(volume);
    if (!volume->tasks[task].progress.active)
        task_expect(volume, task, 0);
    volume_unlock(volume);
    healer_alert(volume);
}

static int add(struct volume *volume, const char *path, bool force, struct problem *why)
{
    struct site *site = NULL;
    int error = change_prepare(volume, why);
    uint64_t seats = error ? 0 : seats_at(volume, path), online = seats & volume->roster.online;
    int seat;
    if (online & volume->roster.draining)
        return set_role(volume, next_in(online, 0), SEAT_ACTIVE, why);
    if (seats && !online)
        return problem_set(why, -EEXIST, "%s is the path of a member that is out: use replace",
                           path);
    if (!error)
        error = find_empty_site(volume, path, -1, force, &site, why);
    if (!error && (seat = add_seat(volume, site, why)) < 0)
        error = seat;
    if (!error)
        announce(volume, TASK_REBALANCE);
    return leave_site(volume, site, error);
}

int volume_add(struct volume *volume, const char *path, bool force, struct problem *why)
{
    change_begin(volume);
    return change_end(volume, add(volume, path, force, why));
}

static int check_removable(struct volume *volume, unsigned seat, const char *path,
                           struct problem *why)
{
    uint64_t others = change_staying(volume) & ~bit(seat);
    unsigned n = volume->ledger.most_n;
    if (count_of(others) < n)
        return problem_set(why, -EINVAL,
                           "without %s, %u members would be online, and stripes need %u: add a "
                           "member, or convert to a smaller n first",
                           path, count_of(others), n);
    volume_lock(volume);
    uint64_t needed = volume->ledger.raw, room = change_fit_on(volume, others, n) * n;
    volume_unlock(volume);
    if (needed > room)
        return problem_set(why, -ENOSPC,
                           "without %s there would be too little space: the shards take %" PRIu64
                           " MiB, and the other members can hold %" PRIu64 " MiB",
                           path, needed / MIB, room / MIB);
    return 0;
}

static int remove_member(struct volume *volume, const char *path, struct problem *why)
{
    int error = change_prepare(volume, why);
    int found = error ? error : find_seat(volume, path, why);
    if (found < 0)
        return found;
    unsigned seat = (unsigned)found;
    if (!has(volume->roster.holding, seat))
        return set_role(volume, seat, SEAT_FREE, why);
    error = check_removable(volume, seat, path, why);
    if (!error)
        error = set_role(volume, seat, SEAT_DRAINING, why);
    if (!error)
        announce(volume, TASK_DRAIN);
    return error;
}

int volume_remove(struct volume *volume, const char *member, struct problem *why)
{
    change_begin(volume);
    return change_end(volume, remove_member(volume, member, why));
}

static int replace_working(struct volume *volume, unsigned old, struct site *site,
                           struct problem *why)
{
    struct disk_use booked;
    struct io_space space = disk_space(site->disk, &booked);
    volume_lock(volume);
    uint64_t needed = volume->ledger.stored[old] + volume->space.limits.metadata_reserve;
    volume_unlock(volume);
    if (space.free < needed)
        return problem_set(why, -ENOSPC, "%s has %" PRIu64 " MiB free, and needs %" PRIu64 " MiB",
                           site->path, space.free / MIB, needed / MIB);
    bool rebalance = volume->roster.label.rebalance;
    int heir = add_seat(volume, site, why);
    if (heir < 0)
        return heir;
    struct label *label = roster_edit(volume);
    label->rebalance = rebalance;
    label->seats[old].role = SEAT_DRAINING;
    label->seats[old].heir = (unsigned)heir + 1;
    roster_edited(volume, true);
    announce(volume, TASK_DRAIN);
    return change_publish(volume, why);
}

/* The members that are out lose their identity, so they can never make a majority with these. */
static int declare_gone(struct volume *volume, struct problem *why)
{
    const struct roster *roster = &volume->roster;
    uint64_t out = roster->holding & ~roster->online;
    if (volume->options.read_only || volume->stopped || count_of(out) > volume->ledger.least_r ||
        !(volume->mirrors.live & roster->online))
        return volume_refuse(volume, -EROFS, why);
    struct label *label = roster_edit(volume);
    FOR_EACH (seat, out) {
        roster_detach(volume, seat);
        label->seats[seat].role = SEAT_GONE;
        label->seats[seat].member = 0;
    }
    label_fork(label, (uint32_t)roster_random_id());
    volume->mirrors.live &= ~out;
    roster_edited(volume, true);
    int error = volume->active ? roster_publish(volume) : volume_activate(volume);
    return error ? volume_refuse(volume, error, why) : 0;
}

/* The admin has dealt with the fault, so the monitor may take the member back. */
static bool pardon(struct volume *volume, unsigned seat)
{
    bool faulted = admit_pardon(volume, seat);
    if (faulted) {
        pthread_mutex_unlock(&volume->commit_lock);
        monitor_look(volume, true);
        pthread_mutex_lock(&volume->commit_lock);
    }
    return faulted && has(volume->roster.online, seat);
}

static int replace(struct volume *volume, const char *member, const char *new_path, bool force,
                   struct problem *why)
{
    int found = find_seat(volume, member, why);
    if (found < 0)
        return found;
    unsigned old = (unsigned)found;
    char old_path[IO_PATH_MAX];
    snprintf(old_path, sizeof old_path, "%s",
             member[0] == '/' ? member : volume->roster.label.seats[old].path);
    new_path = new_path ? new_path : old_path;
    bool in_place = strcmp(old_path, new_path) == 0;
    if (in_place && pardon(volume, old))
        return 0;
    bool working = has(volume->roster.online, old);
    if (working && in_place) {
        /* The look that this command took may have been what found the new disk. */
        volume_lock(volume);
        bool refilling = has(volume->roster.behind, old) || volume->ledger.bad[old];
        volume_unlock(volume);
        return refilling
                   ? 0
                   : problem_set(why, -EINVAL, "%s is online: name a new directory to copy it to",
                                 old_path);
    }
    struct site *site = NULL;
    int error = find_empty_site(volume, new_path, working ? -1 : found, force, &site, why);
    if (!error && !working && !roster_has_majority(volume))
        error = declare_gone(volume, why);
    if (!error)
        error = change_prepare(volume, why);
    if (!error)
        error =
            working ? replace_working(volume, old, site, why) : take_over(volume, site, old, why);
    return leave_site(volume, site, error);
}

int volume_replace(struct volume *volume, const char *member, const char *new_path, bool force,
                   struct problem *why)
{
    change_begin(volume);
    return change_end(volume, replace(volume, member, new_path, force, why));
}
