/* Making a new volume. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "fs/members/tenure.h"
#include "fs/volume/state.h"
#include "meta/inode.h"

int volume_check_layout(const struct clrgc_layout *layout, size_t members, struct problem *why)
{
    struct clrgc_shape shape;
    const char *reason = "there is no such code", *name = clrgc_family_name(layout->family);
    if (members > VOLUME_MAX_MEMBERS)
        return problem_set(why, -EINVAL, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
    int error = clrgc_layout_shape(layout, &shape, &reason);
    if (!error && layout->n <= members)
        return 0;
    problem_set(why, 0, "%s (%u,%u,%u) is impossible: ", name ? name : "?", layout->n, layout->k,
                layout->d);
    if (error)
        problem_append(why, "%s", reason);
    else
        problem_append(why, "it needs %u members, and there are %zu", layout->n, members);
    return -EINVAL;
}

static int check_site(const struct sites *sites, const struct site *site, struct problem *why)
{
    if (site_result(site))
        return site_refuse(site, why);
    for (const struct site *other = sites->all; other < site; other++) {
        const struct io_place *a = &site->disk->place, *b = &other->disk->place;
        if (a->device == b->device && a->inode == b->inode)
            return problem_set(why, -EINVAL, "%s is given twice, also as %s", site->path,
                               other->path);
        bool deeper = strlen(a->path) > strlen(b->path);
        if (io_places_overlap(a, b))
            return problem_set(why, -EINVAL, "%s is inside %s", deeper ? site->path : other->path,
                               deeper ? other->path : site->path);
    }
    return 0;
}

static int check_contents(const struct volume_blueprint *blueprint, const struct site *site,
                          struct problem *why)
{
    const struct look *look = site->look;
    if (look->others_files || (!look->empty && !look->member && !look->looks_newer))
        return problem_set(why, -ENOTEMPTY, "%s is not empty", site->path);
    if (!look->empty && !blueprint->force)
        return problem_set(why, -ENOTEMPTY,
                           "%s is not empty: it is a member of a volume, which --force would erase",
                           site->path);
    return 0;
}

static int survey(struct volume *volume, const struct volume_blueprint *blueprint,
                  struct problem *why)
{
    struct sites *sites = &volume->sites;
    int error = volume_check_layout(&blueprint->layout, blueprint->path_count, why);
    if (error)
        return error;
    if (blueprint->name && strlen(blueprint->name) > VOLUME_NAME_MAX)
        return problem_set(why, -ENAMETOOLONG, "a volume's name has at most %d bytes",
                           VOLUME_NAME_MAX);
    for (size_t i = 0; i < blueprint->path_count; i++) {
        if (!site_of(volume, blueprint->paths[i], why))
            return -EINVAL;
        if (sites->count != i + 1)
            return problem_set(why, -EINVAL, "%s is given twice", blueprint->paths[i]);
    }
    sites_look_at_all(volume);
    for (size_t i = 0; !error && i < sites->count; i++)
        error = check_site(sites, &sites->all[i], why);
    for (size_t i = 0; !error && i < sites->count; i++)
        error = check_contents(blueprint, &sites->all[i], why);
    return error ? error : sites_lock(volume, why);
}

static void draw_label(struct volume *volume, const struct volume_blueprint *blueprint)
{
    uint64_t id[2] = {roster_random_id(), roster_random_id()};
    struct label *label = roster_edit(volume);
    memcpy(label->volume, id, sizeof label->volume);
    label->layout = blueprint->layout;
    snprintf(label->name, sizeof label->name, "%s", blueprint->name ? blueprint->name : "");
    for (unsigned seat = 0; seat < volume->sites.count; seat++) {
        label->seats[seat].role = SEAT_ACTIVE;
        label->seats[seat].member = roster_random_id();
        site_seat(volume, &volume->sites.all[seat], seat);
    }
    roster_edited(volume, false);
    volume->key = label_key(label);
    ledger_review(volume);
    space_review(volume);
}

static int foresee(struct volume *volume, const struct volume_blueprint *blueprint,
                   struct volume_forecast *forecast, struct problem *why)
{
    struct rooms rooms;
    struct clrgc_shape shape;
    clrgc_layout_shape(&blueprint->layout, &shape, NULL);
    uint64_t smallest =
        shard_file_size(&(struct shard){.alpha = shape.alpha, .subchunk = SHARD_BLOCK});
    space_rooms(volume, ROOM_DATA, &rooms);
    forecast->usable = space_available(volume);
    for (unsigned seat = 0; seat < volume->sites.count; seat++) {
        const struct space_limits *limits = &volume->space.limits;
        forecast->shares_device_with[seat] = next_in(rooms.same_device[seat], 0);
        forecast->beneath[seat] = site_is_beneath(volume, &volume->sites.all[seat]);
        if (rooms.of[seat] < smallest && volume->sites.all[seat].look->empty)
            return problem_set(
                why, -ENOSPC, "%s is too small: this layout needs %u KiB free on each member",
                volume->sites.all[seat].path,
                (unsigned)((limits->metadata_reserve + limits->compactor_reserve + smallest) /
                           KIB));
    }
    return 0;
}

static int prepare(struct volume *volume, const struct volume_blueprint *blueprint,
                   struct volume_forecast *forecast, struct problem *why)
{
    int error = survey(volume, blueprint, why);
    if (error)
        return error;
    draw_label(volume, blueprint);
    return foresee(volume, blueprint, forecast, why);
}

static struct volume *blank_volume(const struct volume_blueprint *blueprint)
{
    struct volume_options options;
    volume_default_options(&options);
    options.io = blueprint->io;
    return volume_new(&options);
}

int volume_plan(const struct volume_blueprint *blueprint, struct volume_forecast *forecast,
                struct problem *why)
{
    struct volume *volume = blank_volume(blueprint);
    if (!volume)
        return problem_set(why, -ENOMEM, "out of memory");
    int error = prepare(volume, blueprint, forecast, why);
    volume_free(volume);
    return error;
}

static int write_metadata(struct volume *volume, const struct volume_blueprint *blueprint)
{
    struct inode root = {
        .mode = S_IFDIR | 0755, .uid = blueprint->uid, .gid = blueprint->gid, .links = 2};
    inode_mark_modified(&root);
    root.atime = root.mtime;
    volume->pages = pages_new(volume->key, 0, 0, mirrors_fetch, volume);
    int error = volume->pages ? meta_open(volume->pages, MIB, &volume->meta) : -ENOMEM;
    if (!error)
        error = inode_insert(volume->meta, &root, NULL);
    if (!error)
        error = mirrors_found(volume);
    if (error)
        return error;
    /* The labels come with the commit, last: until then a crash leaves no half volume. */
    volume->active = volume->roster.unpublished = true;
    error = commit_locked(volume, COMMIT_CHANGES);
    if (!error)
        error = mirrors_checkpoint(volume);
    if (!error && volume->roster.online != volume->roster.holding)
        error = -EIO;
    return error;
}

static int explain_failure(struct volume *volume, int error, struct problem *why)
{
    FOR_EACH (seat, volume->roster.holding & ~volume->roster.online)
        return problem_set(why, error, "%s: %s", volume->sites.all[seat].path,
                           volume->roster.members[seat].reason);
    return problem_set(why, error, "the metadata could not be written: %s", strerror(-error));
}

int volume_create(const struct volume_blueprint *blueprint, struct problem *why)
{
    struct volume_forecast forecast;
    struct volume *volume = blank_volume(blueprint);
    if (!volume)
        return problem_set(why, -ENOMEM, "out of memory");
    int error = prepare(volume, blueprint, &forecast, why);
    for (size_t i = 0; !error && i < volume->sites.count; i++) {
        struct site *site = &volume->sites.all[i];
        if (!site->look->empty && (error = site_run(site, erase_add)))
            problem_set(why, error, "%s could not be erased: %s", site->path, strerror(-error));
    }
    if (!error && (error = write_metadata(volume, blueprint))) {
        explain_failure(volume, error, why);
        for (size_t i = 0; i < volume->sites.count; i++)
            site_run(&volume->sites.all[i], erase_add);
    }
    volume_free(volume);
    return error;
}
