/* Making a new volume. */
#include <stdio.h>
#include <string.h>

#include "fs/volume/open.h"
#include "meta/meta.h"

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

uint64_t volume_foresee_layout(const struct volume_forecast *forecast,
                               const struct clrgc_layout *layout)
{
    return space_data_in(layout, space_fit(forecast->rooms, forecast->seats, layout->n));
}

static int foresee(struct members *members, const struct volume_blueprint *blueprint, uint64_t used,
                   struct volume_forecast *forecast, struct problem *why)
{
    static const uint64_t none[VOLUME_MAX_MEMBERS];
    const struct clrgc_layout *layout = &blueprint->layout;
    struct claims claims = {none, none, none, &(struct journal_usage){0}};
    struct volume_options options;
    struct clrgc_shape shape;
    struct rooms rooms;
    volume_default_options(&options);
    clrgc_layout_shape(layout, &shape, NULL);
    rooms_measure(members, &(struct space_limits){0}, &claims, ROOM_DATA, &rooms);
    struct space_limits limits = space_limits_for(
        layout, rooms_smallest(&rooms, members_standing(members)), options.memory, options.sizes);
    rooms_measure(members, &limits, &claims, ROOM_DATA, &rooms);

    uint64_t seats = members_standing(members)->holding;
    uint64_t smallest =
        shard_file_size(&(struct shard){.alpha = shape.alpha, .subchunk = SHARD_BLOCK});
    forecast->seats = seats;
    memcpy(forecast->rooms, rooms.of, sizeof forecast->rooms);
    forecast->usable = volume_foresee_layout(forecast, layout);
    forecast->raw = 0;
    FOR_EACH (seat, members_standing(members)->online) {
        forecast->raw += has(seats, seat) ? rooms.free[seat] : 0;
        forecast->shares_device_with[seat] = next_in(rooms.same_device[seat], 0);
        forecast->beneath[seat] = has(seats, seat) && members_is_beneath(members, seat);
        if (!has(seats | used, seat) && rooms.free[seat] < mirrors_room_needed(0, limits.log))
            return problem_set(why, -ENOSPC, "%s is too small: a metadata member needs %u KiB free",
                               blueprint->paths[seat],
                               (unsigned)(mirrors_room_needed(0, limits.log) / KIB));
        if (has(seats, seat) && rooms.of[seat] < smallest && !has(used, seat))
            return problem_set(
                why, -ENOSPC, "%s is too small: this layout needs %u KiB free on each member",
                blueprint->paths[seat],
                (unsigned)((limits.metadata_reserve + limits.compactor_reserve + smallest) / KIB));
    }
    return 0;
}

/* Free *members, also after an error. */
static int prepare(const struct volume_blueprint *blueprint, struct members **members,
                   uint64_t *used, struct volume_forecast *forecast, struct problem *why)
{
    const struct clrgc_layout *layout = &blueprint->layout;
    struct volume_options options;
    volume_default_options(&options);
    options.io = blueprint->io;
    if (!(*members = volume_new_members(&options)))
        return problem_set(why, -ENOMEM, "out of memory");
    size_t data_count = blueprint->path_count - blueprint->metadata_count;
    int error = volume_check_layout(
        layout, blueprint->path_count > VOLUME_MAX_MEMBERS ? blueprint->path_count : data_count,
        why);
    if (!error)
        error = members_found(*members, (struct path_list){blueprint->paths, blueprint->path_count},
                              ~(bit((unsigned)data_count) - 1), layout,
                              blueprint->name ? blueprint->name : "", blueprint->force, used, why);
    return error ? error : foresee(*members, blueprint, *used, forecast, why);
}

int volume_plan(const struct volume_blueprint *blueprint, struct volume_forecast *forecast,
                struct problem *why)
{
    struct members *members;
    uint64_t used = 0;
    int error = prepare(blueprint, &members, &used, forecast, why);
    members_free(members);
    return error;
}

static int begin_history(struct journal *journal, const struct volume_blueprint *blueprint)
{
    const struct clrgc_layout *layout = &blueprint->layout;
    struct history_entry entry = {.time = (uint64_t)time(NULL), .command = true, .kind = "mkfs"};
    struct meta *meta;
    snprintf(entry.detail, sizeof entry.detail, "%s (%u,%u,%u) on %zu members",
             clrgc_family_name(layout->family), layout->n, layout->k, layout->d,
             blueprint->path_count);
    int error = journal_begin(journal, ACCESS_GROW, &meta);
    if (error)
        return error;
    error = meta_setting_put(meta, META_MADE, entry.time);
    return journal_end(journal, error ? error : history_add(meta, &entry));
}

/* The labels come with the commit, last: until then a crash leaves no half volume. */
static int write_metadata(struct members *members, const struct volume_blueprint *blueprint)
{
    struct journal *journal;
    int error = journal_create(members, &journal);
    if (error)
        return error;
    error = files_make_root(journal, blueprint->uid, blueprint->gid);
    if (!error)
        error = begin_history(journal, blueprint);
    if (!error)
        error = journal_tidy(journal);
    journal_free(journal);
    return error || !standing_out(members_standing(members)) ? error : -EIO;
}

static int explain_failure(struct members *members, int error, struct problem *why)
{
    uint64_t out = standing_out(members_standing(members));
    struct member_report report;
    if (!out)
        return problem_set(why, error, "the metadata could not be written: %s", strerror(-error));
    members_report(members, next_in(out, 0), &report);
    return problem_set(why, error, "%s: %s", report.path, report.reason);
}

int volume_create(const struct volume_blueprint *blueprint, struct problem *why)
{
    struct volume_forecast forecast;
    struct members *members;
    uint64_t used = 0;
    int error = prepare(blueprint, &members, &used, &forecast, why);
    FOR_EACH (seat, error ? 0 : used)
        if ((error = members_erase(members, seat)))
            problem_set(why, error, "%s could not be erased: %s", blueprint->paths[seat],
                        strerror(-error));
    if (!error && (error = write_metadata(members, blueprint))) {
        explain_failure(members, error, why);
        for (unsigned seat = 0; seat < blueprint->path_count; seat++)
            members_erase(members, seat);
    }
    members_free(members);
    return error;
}
