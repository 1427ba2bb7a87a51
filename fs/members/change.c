/* Changes of who the members are. Each is one new label. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fs/members/admit.h"
#include "fs/members/former.h"
#include "fs/members/label_io.h"
#include "fs/members/monitor.h"
#include "fs/members/roster.h"
#include "fs/members/session.h"
#include "fs/members/watchlist.h"

void members_begin_change(struct members *members, bool probe)
{
    pthread_mutex_lock(&members->watchlist.lock);
    if (probe)
        monitor_probe(members, true);
    pthread_mutex_lock(&members->write_lock);
}

static void leave_candidate(struct members *members, struct watch *watch)
{
    watch_forget_probe(watch);
    if (watch->seat < 0)
        watch_leave(watch);
    /* A path that was refused is not watched, and does not count towards the limit. */
    if (watch->dropped && watch == &members->watchlist.all[members->watchlist.count - 1])
        watchlist_drop_last(members);
}

int members_end_change(struct members *members, int result)
{
    if (members->watchlist.candidate)
        leave_candidate(members, members->watchlist.candidate);
    members->watchlist.candidate = NULL;
    pthread_mutex_unlock(&members->write_lock);
    pthread_mutex_unlock(&members->watchlist.lock);
    return result;
}

uint64_t members_at(struct members *members, const char *path)
{
    const struct label *label = &members->roster.label;
    const struct watchlist *watchlist = &members->watchlist;
    const char *real_path = path;
    uint64_t seats = 0;
    for (size_t i = 0; i < watchlist->count; i++) {
        const struct watch *watch = &watchlist->all[i];
        if (strcmp(watch->path, path) != 0)
            continue;
        if (watch->seat >= 0 && !watch->disk->retired)
            seats |= bit((unsigned)watch->seat);
        real_path = watch->real_path[0] ? watch->real_path : path;
    }
    FOR_EACH (seat, label_seats(label, ROLES_TAKEN))
        if (strcmp(label->seats[seat].path, real_path) == 0)
            seats |= bit(seat);
    return seats;
}

static uint64_t seats_with_id(struct members *members, const char *id)
{
    const struct label *label = &members->roster.label;
    char own[VOLUME_MEMBER_ID_DIGITS + 1];
    FOR_EACH (seat, label_seats(label, ROLES_TAKEN)) {
        snprintf(own, sizeof own, "%016" PRIx64, label_member_id(label, seat));
        if (strcasecmp(own, id) == 0)
            return bit(seat);
    }
    return 0;
}

int members_find(struct members *members, const char *member, struct problem *why)
{
    uint64_t seats =
        member[0] == '/' ? members_at(members, member) : seats_with_id(members, member);
    if (!seats)
        return problem_set(why, -ENOENT, "%s is not a member of this volume", member);
    if (count_of(seats) == 1)
        return (int)next_in(seats, 0);
    problem_set(why, 0,
                "%s is ambiguous, as several members have that path; name one by its id:", member);
    FOR_EACH (seat, seats)
        problem_append(why, " %016" PRIx64 " (%s)", label_member_id(&members->roster.label, seat),
                       has(members->standing.online, seat) ? "online" : "out");
    return -ENOTUNIQ;
}

static int check_apart(struct members *members, const struct watch *watch, struct problem *why)
{
    const struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < watchlist->count; i++) {
        const struct watch *other = &watchlist->all[i];
        if (other->seat >= 0 && !other->disk->retired &&
            io_places_overlap(&watch->disk->place, &other->disk->place))
            return problem_set(why, -EINVAL, "%s is, holds or lies inside the member %s",
                               watch->path, other->path);
    }
    return 0;
}

int members_nominate(struct members *members, const char *path, int seat, uint64_t *free,
                     struct problem *why)
{
    size_t known = members->watchlist.count;
    struct watch *watch = members->watchlist.candidate = watch_of(members, path, why);
    if (!watch)
        return -EINVAL;
    watch->dropped |= members->watchlist.count != known;
    if (watch->seat >= 0 && !watch->disk->retired) {
        members->watchlist.candidate = NULL;
        problem_set(why, 0, "%s is a member already", path);
        return -EEXIST;
    }
    watch_probe_afresh(members, watch);
    if (watch_result(watch))
        return watch_refuse(watch, why);
    if (!watch->probe->empty && (seat < 0 || admit_old_seat(members, watch) != seat))
        return watch->probe->member
                   ? problem_set(why, -ENOTEMPTY,
                                 "%s is not empty: it is or was a member of a volume, which clrgc "
                                 "scan shows; empty it to use it here",
                                 path)
                   : watch_refuse_files(watch, why);
    *free = disk_space(watch->disk, &(struct disk_use){0}).free;
    return check_apart(members, watch, why);
}

/* A metadata member may well be a folder on the system's own SSD, and then so may its successor. */
int members_check_mount(struct members *members, int predecessor, struct problem *why)
{
    const struct watch *watch = members->watchlist.candidate;
    const struct seat *old = predecessor < 0 ? NULL : &members->roster.label.seats[predecessor];
    if (!watch->probe->empty || !watch_is_beneath(members, watch) ||
        (old && old->metadata && strcmp(old->mount, watch->disk->place.mount) == 0))
        return 0;
    return problem_set(why, -EXDEV,
                       "%s lies on the filesystem beneath the other members: is its disk mounted? "
                       "--force takes it all the same",
                       watch->path);
}

int members_replace(struct members *members, unsigned seat, struct problem *why)
{
    struct watch *watch = members->watchlist.candidate;
    watch->dropped = false;
    int error = admit_successor(members, watch, seat);
    return error ? problem_set(why, error, "%s could not be labelled: %s", watch->path,
                               strerror(-error))
                 : 0;
}

/* Until its label is written the seat is spared, so that a crash leaves no member missing. */
int members_add(struct members *members, bool metadata, struct problem *why)
{
    unsigned seat = next_in(~label_seats(&members->roster.label, ROLES_TAKEN), 0);
    if (seat >= VOLUME_MAX_MEMBERS)
        return problem_set(why, -EMLINK, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
    roster_edit(members)->seats[seat] = (struct seat){.role = SEAT_SPARED, .metadata = metadata};
    roster_edited(members, false);
    int error = members_replace(members, seat, why);
    if (error && members->roster.label.seats[seat].role == SEAT_SPARED) {
        roster_edit(members)->seats[seat].role = SEAT_FREE;
        roster_edited(members, true);
    }
    return error ? error : (int)seat;
}

int members_set_role(struct members *members, unsigned seat, enum seat_role role, int heir,
                     struct problem *why)
{
    struct seat *entry = &roster_edit(members)->seats[seat];
    entry->role = role;
    entry->heir = (unsigned)(heir + 1);
    if (role == SEAT_FREE) {
        roster_detach(members, seat);
        roster_forget_mirror(members, seat);
    }
    roster_edited(members, true);
    int error = members_publish(members);
    return error ? members_refuse(members, error, why) : 0;
}

/* Finds and locks former members that can have their seats again. Returns those seats. */
static uint64_t find_predecessors(struct members *members, struct watch **found)
{
    uint64_t seats = 0, wanted = standing_out(&members->standing);
    for (size_t i = 0; i < members->watchlist.count; i++) {
        struct watch *watch = &members->watchlist.all[i];
        if (!members->roster.formers[i].disk)
            continue;
        watch_probe_afresh(members, watch);
        int seat = admit_old_seat(members, watch);
        if (seat >= 0 && has(wanted & ~seats, (unsigned)seat) && !watch_run(watch, lock_add)) {
            found[seat] = watch;
            seats |= bit((unsigned)seat);
            continue;
        }
        former_set(members, watch, watch_former_seat(members, watch));
        watch_forget_probe(watch);
    }
    return seats;
}

/* Within an edit. */
static void reinstate(struct members *members, struct watch *watch, unsigned seat)
{
    struct seat *entry = &members->roster.label.seats[seat];
    entry->role = SEAT_ACTIVE;
    entry->member = watch->probe->member;
    members->standing.behind |= bit(seat);
    watch_seat(members, watch, seat);
    event_send(&members->config.events, EVENT_MEMBER_ONLINE, entry->path, "it has its seat again");
}

int members_declare_gone(struct members *members, struct problem *why)
{
    struct watch *predecessors[VOLUME_MAX_MEMBERS];
    const struct standing *standing = &members->standing;
    uint64_t back = find_predecessors(members, predecessors), out = standing_out(standing);
    bool possible = !members->config.read_only && !standing->stopped &&
                    count_of(out & ~back) <= standing->least_r &&
                    standing->mirrors & standing->online;
    struct label *label = roster_edit(members);
    out |= standing->metadata & ~standing->online;
    FOR_EACH (seat, possible ? out : 0) {
        roster_detach(members, seat);
        label->seats[seat].role = SEAT_GONE;
        label->seats[seat].member = 0;
        roster_forget_mirror(members, seat);
        if (has(back, seat))
            reinstate(members, predecessors[seat], seat);
    }
    if (possible)
        label_fork(label, (uint32_t)roster_random_id());
    roster_edited(members, possible);
    FOR_EACH (seat, back) {
        former_set(members, predecessors[seat], possible ? -1 : (int)seat);
        watch_forget_probe(predecessors[seat]);
    }
    int error = !possible           ? -EROFS
                : standing->session ? members_publish(members)
                                    : session_claim(members);
    return error ? members_refuse(members, error, why) : 0;
}

bool members_pardon(struct members *members, unsigned seat)
{
    bool faulted = admit_pardon(members, seat);
    if (faulted) {
        pthread_mutex_unlock(&members->write_lock);
        monitor_probe(members, true);
        pthread_mutex_lock(&members->write_lock);
    }
    return faulted && has(members->standing.online, seat);
}

/* The directory is left empty, and no longer watched, once the labels have let go of it. */
static void dismiss(struct members *members, unsigned seat, bool published)
{
    for (size_t i = 0; i < members->watchlist.count; i++) {
        struct watch *watch = &members->watchlist.all[i];
        if (watch->seat != (int)seat || watch->disk->retired)
            continue;
        watch_forget_probe(watch);
        if (published)
            watch_run(watch, erase_add);
        watch_leave(watch);
        watch->dropped = published;
    }
}

void members_release(struct members *members, unsigned seat)
{
    struct label *label = roster_edit(members);
    struct member *member = &members->roster.members[seat];
    bool removed = label->seats[seat].role == SEAT_DRAINING;
    label->seats[seat].role = removed ? SEAT_FREE : SEAT_SPARED;
    label->seats[seat].heir = 0;
    if (removed) {
        /* Its disk stays open until it has been emptied. */
        disk_release(member->disk);
        *member = (struct member){0};
    } else {
        roster_detach(members, seat);
        event_send(&members->config.events, EVENT_MEMBER_SPARED, label->seats[seat].path,
                   "the others now hold its shards, and it should be replaced or removed");
    }
    roster_edited(members, true);
    dismiss(members, seat, !members_publish(members));
}
