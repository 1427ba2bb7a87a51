/* The admin's commands. They change the label or ask for work, and the healing floor does it. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fs/volume/private.h"

int volume_scrub(struct volume *volume, struct problem *why)
{
    int error = healing_scrub(volume->healing);
    return error ? members_refuse(volume->members, error, why) : 0;
}

static int compact(struct volume *volume, bool recompress, struct problem *why)
{
    if (!members_writable(volume->members))
        return members_refuse(volume->members, -EROFS, why);
    healing_compact(volume->healing, recompress);
    return 0;
}

int volume_compact(struct volume *volume, struct problem *why)
{
    return compact(volume, false, why);
}

int volume_recompress(struct volume *volume, struct problem *why)
{
    if (!stripes_compression(volume->stripes))
        return problem_set(why, -EINVAL,
                           "there is no level to recompress at: run clrgc set with compress=zstd, "
                           "or mount with -o compress=zstd");
    if (rooms_lacking(volume->standing, members_layout(volume->members).n))
        return problem_set(why, -EBUSY,
                           "rewriting would cost redundancy while members are out: bring them back "
                           "or replace them first");
    return compact(volume, true, why);
}

int volume_explain(struct volume *volume, int error, struct problem *why)
{
    return members_refuse(volume->members, error, why);
}

static int commit_first(struct volume *volume, struct problem *why)
{
    struct stripe_totals totals;
    stripes_totals(volume->stripes, &totals);
    if (totals.partial)
        return problem_set(
            why, -EBUSY,
            "the stripes of format 1 are still being counted: try again after clrgc wait");
    int error = members_writable(volume->members) ? journal_commit_locked(volume->journal) : -EROFS;
    return error ? members_refuse(volume->members, error, why) : 0;
}

/* The totals, as they will be once all that files have set aside is written. */
static struct stripe_totals totals_to_come(struct volume *volume)
{
    struct stripe_totals totals;
    struct clrgc_shape shape;
    stripes_totals(volume->stripes, &totals);
    uint64_t bytes = stripes_set_aside(volume->stripes);
    if (!clrgc_layout_shape(&totals.limits.layout, &shape, NULL))
        totals.raw += bytes / shape.data * shape.alpha * totals.limits.layout.n;
    totals.capacity += bytes;
    return totals;
}

/* space_fit(), if all shards were placed anew on these seats. */
static uint64_t fit_on(struct volume *volume, const struct stripe_totals *totals, uint64_t seats,
                       unsigned n)
{
    struct rooms rooms;
    stripes_rooms(volume->stripes, ROOM_DATA, &rooms);
    FOR_EACH (seat, seats) {
        uint64_t leaving = rooms.same_device[seat] & ~seats, given = 0;
        FOR_EACH (other, leaving)
            given += rooms.of[other] + totals->stored[other];
        rooms.of[seat] +=
            totals->stored[seat] + given / most(count_of(rooms.same_device[seat] & seats), 1);
    }
    return space_fit(rooms.of, seats, n);
}

/* Returns 1 for a member that is being drained, and can simply be kept. */
static int check_addition(struct volume *volume, const char *path, bool metadata, bool force,
                          uint64_t *free, struct problem *why)
{
    struct members *members = volume->members;
    int result = commit_first(volume, why);
    if (result)
        return result;
    uint64_t seats = members_at(members, path), online = seats & volume->standing->online;
    if (online & volume->standing->draining && metadata == !!(online & volume->standing->metadata))
        return 1;
    if (seats && !online)
        return problem_set(why, -EEXIST, "%s is the path of a member that is out: use replace",
                           path);
    result = members_nominate(members, path, -1, free, why);
    return result || force ? result : members_check_mount(members, -1, why);
}

static int add(struct volume *volume, const char *path, bool metadata, bool force,
               struct problem *why)
{
    struct members *members = volume->members;
    int result = check_addition(volume, path, metadata, force, &(uint64_t){0}, why);
    if (result > 0)
        return members_set_role(members,
                                next_in(members_at(members, path) & volume->standing->online, 0),
                                SEAT_ACTIVE, -1, why);
    if (!result)
        result = members_add(members, metadata, why);
    if (result < 0 || metadata)
        return error_of(result);
    healing_expect(volume->healing, TASK_REBALANCE, 0);
    return 0;
}

int volume_check_add(struct volume *volume, const char *path, bool force, uint64_t *free,
                     struct problem *why)
{
    *free = 0;
    members_begin_change(volume->members, false);
    return members_end_change(volume->members,
                              error_of(check_addition(volume, path, false, force, free, why)));
}

int volume_add(struct volume *volume, const char *path, bool force, struct problem *why)
{
    members_begin_change(volume->members, true);
    return members_end_change(volume->members, add(volume, path, false, force, why));
}

/* The system's own SSD is a usual place for one, so no filesystem is suspect. */
int volume_add_metadata(struct volume *volume, const char *path, struct problem *why)
{
    members_begin_change(volume->members, true);
    return members_end_change(volume->members, add(volume, path, true, true, why));
}

static int check_removable(struct volume *volume, unsigned seat, const char *member,
                           struct problem *why)
{
    uint64_t others = standing_staying(volume->standing) & ~bit(seat);
    struct stripe_totals totals = totals_to_come(volume);
    unsigned n = totals.most_n;
    if (count_of(others) < n)
        return problem_set(why, -EINVAL,
                           "without %s, %u members would be online, and stripes need %u: add a "
                           "member, or convert to a smaller n first",
                           member, count_of(others), n);
    uint64_t room = fit_on(volume, &totals, others, n) * n;
    if (totals.raw > room)
        return problem_set(why, -ENOSPC,
                           "without %s there would be too little space: the shards take %" PRIu64
                           " MiB, and the other members can hold %" PRIu64 " MiB",
                           member, totals.raw / MIB, room / MIB);
    return 0;
}

static int drain(struct volume *volume, unsigned seat, int heir, struct problem *why)
{
    int error = members_set_role(volume->members, seat, SEAT_DRAINING, heir, why);
    healing_expect(volume->healing, TASK_DRAIN, 0);
    return error;
}

static int remove_member(struct volume *volume, const char *member, struct problem *why)
{
    int error = commit_first(volume, why);
    int found = error ? error : members_find(volume->members, member, why);
    if (found < 0)
        return found;
    unsigned seat = (unsigned)found;
    if (has(volume->standing->metadata & volume->standing->online, seat))
        return drain(volume, seat, -1, why);
    if (!has(volume->standing->holding, seat))
        return members_set_role(volume->members, seat, SEAT_FREE, -1, why);
    error = check_removable(volume, seat, member, why);
    return error ? error : drain(volume, seat, -1, why);
}

int volume_remove(struct volume *volume, const char *member, struct problem *why)
{
    members_begin_change(volume->members, true);
    return members_end_change(volume->members, remove_member(volume, member, why));
}

static int replace_working(struct volume *volume, unsigned old, const char *path, uint64_t free,
                           struct problem *why)
{
    struct stripe_totals totals;
    stripes_totals(volume->stripes, &totals);
    uint64_t needed = totals.stored[old] + totals.limits.metadata_reserve;
    if (free < needed)
        return problem_set(why, -ENOSPC, "%s has %" PRIu64 " MiB free, and needs %" PRIu64 " MiB",
                           path, free / MIB, needed / MIB);
    bool rebalance = volume->standing->rebalance;
    int heir = members_add(volume->members, has(volume->standing->metadata, old), why);
    if (heir < 0)
        return heir;
    members_set_rebalance(volume->members, rebalance);
    return drain(volume, old, heir, why);
}

/* The probe that this command took may have been what found the new disk. */
static bool is_being_refilled(struct volume *volume, unsigned seat)
{
    bool behind = has(volume->standing->behind, seat);
    struct stripe_totals totals;
    stripes_totals(volume->stripes, &totals);
    return behind || totals.bad[seat] || has(volume->standing->metadata, seat);
}

static int replace(struct volume *volume, const char *member, const char *new_path, bool force,
                   struct problem *why)
{
    struct members *members = volume->members;
    int found = members_find(members, member, why);
    if (found < 0)
        return found;
    unsigned old = (unsigned)found;
    char old_path[IO_PATH_MAX];
    snprintf(old_path, sizeof old_path, "%s",
             member[0] == '/' ? member : members_label(members)->seats[old].path);
    new_path = new_path ? new_path : old_path;
    bool in_place = strcmp(old_path, new_path) == 0;
    if (in_place && members_pardon(members, old))
        return 0;
    bool working = has(volume->standing->online, old);
    if (working && in_place)
        return is_being_refilled(volume, old)
                   ? 0
                   : problem_set(why, -EINVAL, "%s is online: name a new directory to copy it to",
                                 old_path);
    const struct standing *standing = volume->standing;
    bool stranded = !working && (!members_have_majority(members) ||
                                 count_of(standing_out(standing)) > standing->least_r);
    /* If the old disk is what is back at that path, this gives it its seat. */
    int error = stranded && in_place && has(standing->covered, old)
                    ? members_declare_gone(members, why)
                    : 0;
    if (error || (in_place && has(standing->online, old)))
        return error;
    uint64_t free;
    error = members_nominate(members, new_path, working ? -1 : found, &free, why);
    if (!error && !force)
        error = members_check_mount(members, found, why);
    if (!error && stranded && !members_writable(members))
        error = members_declare_gone(members, why);
    if (!error)
        error = commit_first(volume, why);
    if (error)
        return error;
    return has(standing->online, old) ? replace_working(volume, old, new_path, free, why)
                                      : members_replace(members, old, why);
}

int volume_replace(struct volume *volume, const char *member, const char *new_path, bool force,
                   struct problem *why)
{
    members_begin_change(volume->members, true);
    return members_end_change(volume->members, replace(volume, member, new_path, force, why));
}

static int check_convertible(struct volume *volume, const struct clrgc_layout *layout,
                             struct problem *why)
{
    uint64_t staying = standing_staying(volume->standing);
    int error = volume_check_layout(layout, count_of(staying), why);
    if (error)
        return error;
    if (count_of(standing_out(volume->standing)) > layout->n - layout->k)
        return problem_set(why, -EINVAL, "more members are out than that layout tolerates");
    struct stripe_totals totals = totals_to_come(volume);
    uint64_t room = space_data_in(layout, fit_on(volume, &totals, staying, layout->n));
    bool denser = space_data_in(layout, totals.raw / layout->n) >= totals.capacity;
    if (totals.capacity > room && !denser)
        return problem_set(why, -ENOSPC,
                           "that layout holds %" PRIu64 " MiB on these members, and %" PRIu64
                           " MiB are in use",
                           room / MIB, totals.capacity / MIB);
    return 0;
}

static int convert(struct volume *volume, const struct clrgc_layout *layout, struct problem *why)
{
    const struct coder *coder;
    struct stripe_totals totals;
    int error = commit_first(volume, why);
    if (!error)
        error = check_convertible(volume, layout, why);
    if (error)
        return error;
    error = stripes_coder(volume->stripes, layout, &coder);
    if (error)
        return members_refuse(volume->members, error, why);

    members_set_layout(volume->members, layout);
    stripes_review(volume->stripes);
    error = members_publish(volume->members);
    stripes_seal_next(volume->stripes); /* the open one still has the old layout */
    if (!error)
        error = journal_commit_locked(volume->journal);
    stripes_totals(volume->stripes, &totals);
    healing_expect(volume->healing, TASK_CONVERT, totals.unconverted);
    return error ? members_refuse(volume->members, error, why) : 0;
}

int volume_convert(struct volume *volume, const struct clrgc_layout *layout, struct problem *why)
{
    members_begin_change(volume->members, true);
    return members_end_change(volume->members, convert(volume, layout, why));
}
