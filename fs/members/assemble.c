/* Makes a volume out of the directories that a mount names. */
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/former.h"
#include "fs/members/roster.h"
#include "fs/members/watchlist.h"

static const struct label *label_at(const struct watch *watch)
{
    return watch_answered(watch) && watch->probe->has_label ? &watch->probe->label : NULL;
}

static bool same_volume(const struct label *a, const struct label *b)
{
    return a && b && memcmp(a->volume, b->volume, sizeof a->volume) == 0;
}

static int explain_no_volume(const struct watchlist *watchlist, struct problem *why)
{
    for (size_t i = 0; i < watchlist->count; i++) {
        const struct watch *watch = &watchlist->all[i];
        if (watch_answered(watch) && watch->probe->looks_newer)
            return problem_set(why, -EPROTO,
                               "%s has a newer format than %d: it needs a newer clrgc", watch->path,
                               VOLUME_FORMAT);
        if (watch_answered(watch) && watch->probe->newer_format)
            return problem_set(why, -EPROTO,
                               "%s uses features that this clrgc lacks: it needs a newer one",
                               watch->path);
    }
    problem_set(why, 0, "no clrgc label in any of the directories");
    for (size_t i = 0; i < watchlist->count; i++) {
        if (watch_result(&watchlist->all[i]))
            problem_append(why, "; %s: %s", watchlist->all[i].path,
                           watch_failure(&watchlist->all[i]));
    }
    return -ENOENT;
}

static void name_volume(const struct watch *watch, struct problem *words)
{
    char id[33];
    const struct label *label = label_at(watch);
    label_volume_id(label, id);
    if (label->name[0])
        problem_append(words, "'%s', ", label->name);
    problem_append(words, "id %s, as in %s", id, watch->path);
}

static int refuse_tie(const struct watch *one, const struct watch *other, struct problem *why)
{
    problem_set(why, 0, "the directories belong to two volumes: ");
    name_volume(one, why);
    problem_append(why, "; and ");
    name_volume(other, why);
    problem_append(why, "; name only one's members, or use LABEL= or UUID=");
    return -EINVAL;
}

static void note_rivals(struct members *members, const struct watch *best)
{
    const struct watchlist *watchlist = &members->watchlist;
    for (const struct watch *watch = watchlist->all; watch < watchlist->all + watchlist->count;
         watch++) {
        const struct watch *first = watchlist->all;
        while (first < watch && !same_volume(label_at(first), label_at(watch)))
            first++;
        if (first < watch || !label_at(watch) || same_volume(label_at(watch), label_at(best)))
            continue;
        if (!members->rivals.text[0]) {
            problem_set(&members->rivals, 0, "took the volume that most directories belong to: ");
            name_volume(best, &members->rivals);
        }
        problem_append(&members->rivals, "; left out another: ");
        name_volume(watch, &members->rivals);
    }
}

/* The volume that most of the directories belong to, by its latest label. */
static int choose_label(struct members *members, struct problem *why)
{
    const struct watchlist *watchlist = &members->watchlist;
    const struct watch *best = NULL, *rival = NULL;
    size_t best_count = 0;
    for (size_t i = 0; i < watchlist->count; i++) {
        const struct watch *watch = &watchlist->all[i];
        if (watch_answered(watch) && watch->probe->newer_format)
            return explain_no_volume(watchlist, why);
        size_t count = 0;
        for (size_t j = 0; j < watchlist->count; j++)
            count += same_volume(label_at(watch), label_at(&watchlist->all[j]));
        if (!count || count < best_count)
            continue;
        if (count > best_count)
            best = watch, rival = NULL;
        else if (!same_volume(label_at(watch), label_at(best)))
            rival = watch;
        else if (label_compare(label_at(watch), label_at(best)) > 0)
            best = watch;
        best_count = count;
    }
    if (!best)
        return explain_no_volume(watchlist, why);
    if (rival)
        return refuse_tie(best, rival, why);
    note_rivals(members, best);
    struct label *label = roster_edit(members);
    *label = best->probe->label;
    members->standing.mirrors = label->mirrors;
    members->standing.trailing = label->trailing;
    for (size_t i = 0; i < watchlist->count; i++) {
        const struct label *other = label_at(&watchlist->all[i]);
        if (!same_volume(other, label))
            continue;
        label->claimed = (uint32_t)most(label->claimed, other->claimed);
        for (size_t kind = 0; kind < FEATURE_CLASSES; kind++)
            label->features[kind] |= other->features[kind];
        if (other->history != label->history && other->forks >= label->forks)
            rival = &watchlist->all[i];
    }
    roster_edited(members, false);
    if (rival)
        return problem_set(why, -EINVAL,
                           "%s and %s have different histories, since members were replaced "
                           "without a majority: name only the members of the one to keep",
                           best->path, rival->path);
    if (label->features[FEATURES_READ_ONLY] && !members->config.read_only)
        return problem_set(why, -EPROTO,
                           "%s uses features that this clrgc can only read: mount it with -o ro, "
                           "or use a newer one",
                           best->path);
    return 0;
}

/* Leaves a directory that is named twice, or that is no member. */
static void leave_strangers(struct members *members)
{
    struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < watchlist->count; i++) {
        struct watch *watch = &watchlist->all[i];
        int seat;
        watch->had_shards = watch_answered(watch) && watch_former_seat(members, watch) >= 0;
        bool leave = !watch_answered(watch) || watch_identify(members, watch, &seat);
        for (size_t j = 0; !leave && j < i; j++)
            leave = watch_answered(&watchlist->all[j]) &&
                    watchlist->all[j].disk->place.device == watch->disk->place.device &&
                    watchlist->all[j].disk->place.inode == watch->disk->place.inode;
        if (leave)
            watch_leave(watch);
    }
}

/* Of a member and its copies, the original is whole, has the latest label and has not moved. */
static bool more_original(const struct watch *a, const struct watch *b, const struct seat *seat)
{
    if (a->probe->has_shard_root != b->probe->has_shard_root)
        return a->probe->has_shard_root;
    int order = label_at(a) && label_at(b) ? label_compare(label_at(a), label_at(b)) : 0;
    if (order)
        return order > 0;
    if ((a->disk->place.inode == seat->inode) != (b->disk->place.inode == seat->inode))
        return a->disk->place.inode == seat->inode;
    return strcmp(a->disk->place.path, seat->path) == 0;
}

/* Within an edit. The times of another directory than the label knows say nothing. */
static void seat_member(struct members *members, struct watch *watch, unsigned seat)
{
    const struct probe *probe = watch->probe;
    struct label *label = &members->roster.label;
    struct seat *entry = &label->seats[seat];
    bool behind =
        !probe->has_label || !probe->has_shard_root || label_compare(&probe->label, label);
    if (behind || entry->inode != watch->disk->place.inode)
        entry->sound = (struct sound_since){0};
    watch_seat(members, watch, seat);
    members->roster.members[seat].audit.since = entry->sound.shards;
    members->standing.behind |= behind ? bit(seat) : 0;
}

static void seat_members(struct members *members)
{
    struct watchlist *watchlist = &members->watchlist;
    struct roster *roster = &members->roster;
    struct watch *chosen[VOLUME_MAX_MEMBERS] = {0};
    for (size_t i = 0; i < watchlist->count; i++) {
        struct watch *watch = &watchlist->all[i];
        int seat;
        /* A spared member is left to the monitor, since taking it back changes the label. */
        if (watch_answered(watch) && !watch_identify(members, watch, &seat) &&
            has(label_seats(&roster->label, ROLES_VOTING), (unsigned)seat) &&
            (!chosen[seat] || more_original(watch, chosen[seat], &roster->label.seats[seat])))
            chosen[seat] = watch;
    }
    roster_edit(members);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        roster->members[seat].out_since = clock_now();
        snprintf(roster->members[seat].reason, VOLUME_REASON_MAX, "it was not found at mount");
        if (chosen[seat])
            seat_member(members, chosen[seat], seat);
    }
    roster_edited(members, false);

    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        if (chosen[seat] &&
            chosen[seat]->probe->labels_damaged + chosen[seat]->probe->labels_absent) {
            watchlist->damaged_labels |= bit(seat);
            members_count_checksum_error(members, seat, "its label");
        }
    }
}

/* A glob names a member's path even while nothing is there. */
static void watch_missing_paths(struct members *members, struct path_list patterns)
{
    const struct label *label = &members->roster.label;
    uint64_t missing = label_seats(label, ROLES_TAKEN) & ~members->standing.online;
    struct problem ignored;
    FOR_EACH (seat, missing)
        for (size_t i = 0; i < patterns.count; i++)
            if (!fnmatch(patterns.paths[i], label->seats[seat].path, FNM_PATHNAME | FNM_PERIOD))
                watch_of(members, label->seats[seat].path, &ignored);
}

/* The locks come between two probes: a mount that was closing may have changed the labels. */
static void probe_again(struct members *members)
{
    struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < watchlist->count; i++)
        if (watch_answered(&watchlist->all[i]))
            watch_start_probe(members, &watchlist->all[i]);
    for (size_t i = 0; i < watchlist->count; i++)
        if (watchlist->all[i].batch)
            batch_wait(watchlist->all[i].batch, UINT64_MAX);
}

/* The monitor lets go of those that are not needed. */
static void find_formers(struct members *members)
{
    for (size_t i = 0; i < members->watchlist.count; i++) {
        struct watch *watch = &members->watchlist.all[i];
        if (watch->seat >= 0 || !watch->had_shards)
            continue;
        watch_probe_afresh(members, watch);
        int seat = watch_former_seat(members, watch);
        former_set(members, watch, seat);
        watch_forget_probe(watch);
        if (seat < 0)
            watch_leave(watch);
    }
}

/* A member that we had no means to look at is not missing. */
static int check_shortage(const struct watchlist *watchlist, struct problem *why)
{
    for (size_t i = 0; i < watchlist->count; i++) {
        if (!watchlist->all[i].disk)
            return problem_set(why, -ENOMEM, "out of memory");
        if (is_shortage(watch_result(&watchlist->all[i])))
            return watch_refuse(&watchlist->all[i], why);
    }
    return 0;
}

int members_assemble(struct members *members, struct path_list paths, struct path_list patterns,
                     struct problem *why)
{
    struct watchlist *watchlist = &members->watchlist;
    for (size_t i = 0; i < paths.count; i++)
        if (!watch_of(members, paths.paths[i], why))
            return -EINVAL;
    watchlist_probe_all(members);
    int error = check_shortage(watchlist, why);
    if (!error)
        error = choose_label(members, why);
    if (error)
        return error;
    leave_strangers(members);
    error = watchlist_lock(members, why);
    if (error)
        return error;
    probe_again(members);
    error = check_shortage(watchlist, why);
    if (!error)
        error = choose_label(members, why);
    if (error)
        return error;

    members->key = label_key(&members->roster.label);
    unsigned r = members->roster.label.layout.n - members->roster.label.layout.k;
    members_set_tolerance(members, r, r);
    seat_members(members);
    for (size_t i = 0; i < watchlist->count; i++) {
        watch_forget_probe(&watchlist->all[i]);
        if (watchlist->all[i].seat < 0)
            watch_leave(&watchlist->all[i]);
    }
    find_formers(members);
    watch_missing_paths(members, patterns);
    return 0;
}

static bool is_watched(const struct watchlist *watchlist, const char *path)
{
    for (size_t i = 0; i < watchlist->count; i++)
        if (strcmp(watchlist->all[i].path, path) == 0 ||
            strcmp(watchlist->all[i].real_path, path) == 0)
            return true;
    return false;
}

int members_refuse_unnamed_mirror(struct members *members, struct problem *why)
{
    const struct label *label = &members->roster.label;
    struct batch *batch = batch_new();
    struct disks disks;
    int error =
        members_disks_by_path(members, label->mirrors & ~members->standing.readable, &disks);
    FOR_EACH (seat, disks.seats)
        job_for_seat((struct job *)probe_add(batch, disks.of[seat]), seat);
    if (error || (error = batch_run(batch)))
        problem_set(why, error, "%s", strerror(-error));
    for (const struct job *job = batch_jobs(batch); job && !error; job = job->next) {
        const struct probe *probe = (const struct probe *)job;
        const struct seat *seat = &label->seats[job->seat];
        if (!job_result(job) && probe->has_label && probe->member == seat->member &&
            probe->has_database && !is_watched(&members->watchlist, seat->path))
            error = problem_set(why, -EINVAL,
                                "%s has a current mirror of the metadata, and is not in the list: "
                                "name the metadata members too",
                                seat->path);
    }
    batch_release(batch);
    disks_retire(&disks);
    return error;
}
