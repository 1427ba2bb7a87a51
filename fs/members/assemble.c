/* Makes a volume out of the directories that a mount names. */
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/former.h"
#include "fs/members/tenure.h"
#include "fs/volume/state.h"

#define UNMOUNT_GRACE (2 * SECOND) /* for a daemon to notice that it was unmounted */
#define CLOSE_PATIENCE (600 * SECOND)

static bool seen(const struct site *site)
{
    return !site_result(site) && !site->disk->retired;
}

static const struct label *label_at(const struct site *site)
{
    return seen(site) && site->look->has_label ? &site->look->label : NULL;
}

static bool same_volume(const struct label *a, const struct label *b)
{
    return a && b && memcmp(a->volume, b->volume, sizeof a->volume) == 0;
}

static int explain_no_volume(const struct sites *sites, struct problem *why)
{
    for (size_t i = 0; i < sites->count; i++)
        if (seen(&sites->all[i]) && sites->all[i].look->looks_newer)
            return problem_set(why, -EPROTO,
                               "%s has a newer format than %d: it needs a newer clrgc",
                               sites->all[i].path, VOLUME_FORMAT);
    problem_set(why, 0, "no clrgc label in any of the directories");
    for (size_t i = 0; i < sites->count; i++) {
        if (site_result(&sites->all[i]))
            problem_append(why, "; %s: %s", sites->all[i].path, site_failure(&sites->all[i]));
    }
    return -ENOENT;
}

/* The volume that most of the directories belong to, by its latest label. */
static int choose_label(struct volume *volume, struct problem *why)
{
    const struct sites *sites = &volume->sites;
    const struct site *best = NULL, *rival = NULL;
    size_t best_count = 0;
    for (size_t i = 0; i < sites->count; i++) {
        const struct site *site = &sites->all[i];
        if (seen(site) && site->look->newer_format)
            return explain_no_volume(sites, why);
        size_t count = 0;
        for (size_t j = 0; j < sites->count; j++)
            count += same_volume(label_at(site), label_at(&sites->all[j]));
        if (!count || count < best_count)
            continue;
        if (count > best_count)
            best = site, rival = NULL;
        else if (!same_volume(label_at(site), label_at(best)))
            rival = site;
        else if (label_compare(label_at(site), label_at(best)) > 0)
            best = site;
        best_count = count;
    }
    if (!best)
        return explain_no_volume(sites, why);
    if (rival)
        return problem_set(why, -EINVAL, "%s and %s belong to two volumes: name only one's members",
                           best->path, rival->path);

    struct label *label = roster_edit(volume);
    *label = best->look->label;
    for (size_t i = 0; i < sites->count; i++) {
        const struct label *other = label_at(&sites->all[i]);
        if (!same_volume(other, label))
            continue;
        label->claimed = (uint32_t)most(label->claimed, other->claimed);
        if (other->history != label->history && other->forks >= label->forks)
            rival = &sites->all[i];
    }
    roster_edited(volume, false);
    if (rival)
        return problem_set(why, -EINVAL,
                           "%s and %s have different histories, since members were replaced "
                           "without a majority: name only the members of the one to keep",
                           best->path, rival->path);
    return 0;
}

/* Leaves a directory that is named twice, or that is no member. */
static void leave_strangers(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    for (size_t i = 0; i < sites->count; i++) {
        struct site *site = &sites->all[i];
        int seat;
        site->had_shards = seen(site) && former_seat(volume, site) >= 0;
        bool leave = !seen(site) || site_identify(volume, site, &seat);
        for (size_t j = 0; !leave && j < i; j++)
            leave = seen(&sites->all[j]) &&
                    sites->all[j].disk->place.device == site->disk->place.device &&
                    sites->all[j].disk->place.inode == site->disk->place.inode;
        if (leave)
            site_leave(site);
    }
}

int sites_lock(struct volume *volume, struct problem *why)
{
    uint64_t start = clock_now();
    for (size_t i = 0; i < volume->sites.count; i++) {
        struct site *site = &volume->sites.all[i];
        int result = seen(site) ? site_run(site, lock_add) : 0;
        while (result == -EBUSY || result == -EWOULDBLOCK) {
            if (clock_now() - start > (result == -EBUSY ? UNMOUNT_GRACE : CLOSE_PATIENCE))
                return problem_set(why, -EBUSY, "%s is in use: its volume is %s", site->path,
                                   result == -EBUSY ? "already mounted" : "still being unmounted");
            clock_sleep(10 * MILLISECOND);
            result = site_run(site, lock_add);
        }
        if (is_shortage(result))
            return problem_set(why, result, "%s: %s", site->path, strerror(-result));
        if (result)
            site_leave(site);
    }
    return 0;
}

/* Of a member and its copies, the original is whole, has the latest label and has not moved. */
static bool more_original(const struct site *a, const struct site *b, const struct seat *seat)
{
    if (a->look->has_shard_root != b->look->has_shard_root)
        return a->look->has_shard_root;
    int order = label_at(a) && label_at(b) ? label_compare(label_at(a), label_at(b)) : 0;
    if (order)
        return order > 0;
    if ((a->disk->place.inode == seat->inode) != (b->disk->place.inode == seat->inode))
        return a->disk->place.inode == seat->inode;
    return strcmp(a->disk->place.path, seat->path) == 0;
}

static void seat_members(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    struct roster *roster = &volume->roster;
    struct site *chosen[VOLUME_MAX_MEMBERS] = {0};
    for (size_t i = 0; i < sites->count; i++) {
        struct site *site = &sites->all[i];
        int seat;
        /* A spared member is left to the monitor, since taking it back changes the label. */
        if (seen(site) && !site_identify(volume, site, &seat) &&
            has(roster->voting, (unsigned)seat) &&
            (!chosen[seat] || more_original(site, chosen[seat], &roster->label.seats[seat])))
            chosen[seat] = site;
    }
    const struct label *label = roster_edit(volume);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        roster->members[seat].out_since = clock_now();
        snprintf(roster->members[seat].reason, VOLUME_REASON_MAX, "it was not found at mount");
        if (!chosen[seat])
            continue;
        const struct look *look = chosen[seat]->look;
        site_seat(volume, chosen[seat], seat);
        if (!look->has_label || !look->has_shard_root || label_compare(&look->label, label))
            roster->behind |= bit(seat);
    }
    roster_edited(volume, false);

    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        if (chosen[seat] &&
            chosen[seat]->look->labels_damaged + chosen[seat]->look->labels_absent) {
            sites->damaged_labels |= bit(seat);
            roster_count_checksum_error(volume, seat, "its label");
        }
    }
}

/* A glob names a member's path even while nothing is there. */
static void watch_missing_paths(struct volume *volume)
{
    const struct volume_options *options = &volume->options;
    const struct label *label = &volume->roster.label;
    uint64_t missing = label_seats(label, ROLES_TAKEN) & ~volume->roster.online;
    struct problem ignored;
    FOR_EACH (seat, missing)
        for (size_t i = 0; i < options->pattern_count; i++)
            if (!fnmatch(options->patterns[i], label->seats[seat].path, FNM_PATHNAME | FNM_PERIOD))
                site_of(volume, label->seats[seat].path, &ignored);
}

/* The locks come between two looks: a mount that was closing may have changed the labels. */
static void look_again(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    for (size_t i = 0; i < sites->count; i++)
        if (seen(&sites->all[i]))
            site_start_look(volume, &sites->all[i]);
    for (size_t i = 0; i < sites->count; i++)
        if (sites->all[i].batch)
            batch_wait(sites->all[i].batch, UINT64_MAX);
}

/* The monitor lets go of those that are not needed. */
static void find_formers(struct volume *volume)
{
    for (size_t i = 0; i < volume->sites.count; i++) {
        struct site *site = &volume->sites.all[i];
        if (site->seat >= 0 || !site->had_shards)
            continue;
        site_look_afresh(volume, site);
        int seat = former_seat(volume, site);
        former_set(volume, site, seat);
        site_forget_look(site);
        if (seat < 0)
            site_leave(site);
    }
}

/* A member that we had no means to look at is not missing. */
static int check_shortage(const struct sites *sites, struct problem *why)
{
    for (size_t i = 0; i < sites->count; i++) {
        if (!sites->all[i].disk)
            return problem_set(why, -ENOMEM, "out of memory");
        if (is_shortage(site_result(&sites->all[i])))
            return site_refuse(&sites->all[i], why);
    }
    return 0;
}

int sites_assemble(struct volume *volume, struct problem *why)
{
    struct sites *sites = &volume->sites;
    for (size_t i = 0; i < volume->options.path_count; i++)
        if (!site_of(volume, volume->options.paths[i], why))
            return -EINVAL;
    sites_look_at_all(volume);
    int error = check_shortage(sites, why);
    if (!error)
        error = choose_label(volume, why);
    if (error)
        return error;
    leave_strangers(volume);
    error = sites_lock(volume, why);
    if (error)
        return error;
    look_again(volume);
    error = check_shortage(sites, why);
    if (!error)
        error = choose_label(volume, why);
    if (error)
        return error;

    volume->key = label_key(&volume->roster.label);
    seat_members(volume);
    for (size_t i = 0; i < sites->count; i++) {
        site_forget_look(&sites->all[i]);
        if (sites->all[i].seat < 0)
            site_leave(&sites->all[i]);
    }
    find_formers(volume);
    watch_missing_paths(volume);
    return 0;
}
