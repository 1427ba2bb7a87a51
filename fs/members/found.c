/* Takes directories for a new volume. */
#include <stdio.h>
#include <string.h>

#include "fs/members/label_io.h"
#include "fs/members/roster.h"
#include "fs/members/watchlist.h"

static int check_watch(const struct watchlist *watchlist, const struct watch *watch,
                       struct problem *why)
{
    if (watch_result(watch))
        return watch_refuse(watch, why);
    for (const struct watch *other = watchlist->all; other < watch; other++) {
        const struct io_place *a = &watch->disk->place, *b = &other->disk->place;
        if (a->device == b->device && a->inode == b->inode)
            return problem_set(why, -EINVAL, "%s is given twice, also as %s", watch->path,
                               other->path);
        bool deeper = strlen(a->path) > strlen(b->path);
        if (io_places_overlap(a, b))
            return problem_set(why, -EINVAL, "%s is inside %s", deeper ? watch->path : other->path,
                               deeper ? other->path : watch->path);
    }
    return 0;
}

static int check_contents(bool force, const struct watch *watch, struct problem *why)
{
    const struct probe *probe = watch->probe;
    if (probe->others_files || (!probe->empty && !probe->member && !probe->looks_newer))
        return watch_refuse_files(watch, why);
    if (!probe->empty && !force)
        return problem_set(why, -ENOTEMPTY,
                           "%s is not empty: it is a member of a volume, which --force would erase",
                           watch->path);
    return 0;
}

static int survey(struct members *members, struct path_list paths, bool force, struct problem *why)
{
    struct watchlist *watchlist = &members->watchlist;
    int error = 0;
    for (size_t i = 0; i < paths.count; i++) {
        if (!watch_of(members, paths.paths[i], why))
            return -EINVAL;
        if (watchlist->count != i + 1)
            return problem_set(why, -EINVAL, "%s is given twice", paths.paths[i]);
    }
    watchlist_probe_all(members);
    for (size_t i = 0; !error && i < watchlist->count; i++)
        error = check_watch(watchlist, &watchlist->all[i], why);
    for (size_t i = 0; !error && i < watchlist->count; i++)
        error = check_contents(force, &watchlist->all[i], why);
    return error ? error : watchlist_lock(members, why);
}

int members_found(struct members *members, struct path_list paths, uint64_t metadata,
                  const struct clrgc_layout *layout, const char *name, bool force, uint64_t *used,
                  struct problem *why)
{
    if (strlen(name) > VOLUME_NAME_MAX)
        return problem_set(why, -ENAMETOOLONG, "a volume's name has at most %d bytes",
                           VOLUME_NAME_MAX);
    int error = survey(members, paths, force, why);
    if (error)
        return error;
    uint64_t id[2] = {roster_random_id(), roster_random_id()};
    struct label *label = roster_edit(members);
    memcpy(label->volume, id, sizeof label->volume);
    label->format = VOLUME_FORMAT;
    label->layout = *layout;
    snprintf(label->name, sizeof label->name, "%s", name);
    *used = 0;
    for (unsigned seat = 0; seat < paths.count; seat++) {
        struct watch *watch = &members->watchlist.all[seat];
        label->seats[seat].role = SEAT_ACTIVE;
        label->seats[seat].metadata = has(metadata, seat);
        label->seats[seat].member = roster_random_id();
        watch_seat(members, watch, seat);
        watch->disk->borrowed = false;
        *used |= watch->probe->empty ? 0 : bit(seat);
    }
    roster_edited(members, false);
    members->key = label_key(label);
    unsigned r = members->roster.label.layout.n - members->roster.label.layout.k;
    members_set_tolerance(members, r, r);
    return 0;
}

bool members_is_beneath(struct members *members, unsigned seat)
{
    return watch_is_beneath(members, &members->watchlist.all[seat]);
}

int members_erase(struct members *members, unsigned seat)
{
    return watch_run(&members->watchlist.all[seat], erase_add);
}

/* Its labels have session 0, which writes no shard. */
void members_inaugurate(struct members *members)
{
    members->standing.session = UINT32_MAX;
    members->standing.unpublished = true;
}
