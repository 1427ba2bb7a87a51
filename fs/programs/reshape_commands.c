/* What replace, add, remove and convert ask and print. */
#include "fs/programs/reshape_commands.h"

#include <errno.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"
#include "fs/control/report.h"
#include "fs/programs/client.h"
#include "fs/programs/fstab.h"
#include "fs/stripes/stripes.h"

#define DIRECTORY_TIMEOUT_MS 20000

struct suspect {
    const char *path, *target;
};

static int refuse_same_device(const void *context, FILE *answer)
{
    (void)answer;
    const struct suspect *suspect = context;
    dev_t volume_device, device;
    bool same = !mounts_device(suspect->target, &volume_device) &&
                !mounts_device(suspect->path, &device) && device == volume_device;
    return same ? -EDEADLK : 0;
}

/* The daemon would wait for itself for ever. A child looks, for the path's disk may hang. */
static int check_outside(const struct mount_entry *mount, const char *path, struct problem *why)
{
    struct suspect suspect = {path, mount->target};
    int error = paths_within(path, mount->target)
                    ? -EDEADLK
                    : child_run(refuse_same_device, &suspect, DIRECTORY_TIMEOUT_MS, NULL);
    if (error == -EDEADLK)
        return problem_set(why, error, "%s is inside the volume itself", path);
    if (error == -ETIMEDOUT)
        return problem_set(why, error, "%s does not answer", path);
    return error ? problem_set(why, error, "%s: %s", path, strerror(-error)) : 0;
}

/* A word in the form of an id is one, unless it is also the relative path of a member. */
static int name_member(const struct command_line *line, const char **member, struct problem *why)
{
    if (!message_is_member_id(line->words[0]))
        return 0;
    json_t *report;
    int error = command_ask(line, MESSAGE_STATUS, &report, why);
    if (!error && report_members_at(report, line->paths[0]) == 0)
        *member = line->words[0];
    json_decref(report);
    return error;
}

static int change_members(const struct command_line *line, enum message_verb verb,
                          const char *sentence)
{
    json_t *report = NULL;
    struct problem why;
    struct message message = {
        .verb = verb,
        .path = line->paths[0],
        .new_path = line->count == 2 ? line->paths[1] : NULL,
        .force = line->force,
    };
    const char *newcomer = message.new_path;
    int error = newcomer ? check_outside(&line->mount, newcomer, &why) : 0;
    if (!error)
        error = name_member(line, &message.path, &why);
    if (!error)
        error = client_ask(&line->mount, &message, &report, &why);
    if (!error)
        command_print_started(line, sentence);
    if (!error && (newcomer || verb == MESSAGE_REMOVE))
        error = fstab_advise(stdout, &line->mount, report, &why);
    return command_conclude(report, error, &why, 0);
}

int command_replace(const struct command_line *line)
{
    return change_members(line, MESSAGE_REPLACE, "The member is being filled in the background.");
}

int command_remove(const struct command_line *line)
{
    return change_members(line, MESSAGE_REMOVE,
                          "The member is being drained, and must stay until that is over.");
}

static bool is_staying(json_t *member)
{
    return !report_flag(member, "draining") && !report_flag(member, "spared") &&
           !report_flag(member, "metadata");
}

static size_t staying_members(json_t *report)
{
    json_t *members = report_get(report, "members");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(members); i++)
        count += is_staying(json_array_get(members, i));
    return count;
}

/* What the members would hold more, once shards have moved, with others that have so much free. */
static uint64_t gain_with(json_t *report, const uint64_t *free, size_t more)
{
    json_t *members = report_get(report, "members");
    struct clrgc_layout layout = report_layout(report);
    uint64_t rooms[VOLUME_MAX_MEMBERS], old = 0;
    unsigned count = 0;
    for (size_t i = 0; i < json_array_size(members) && count < VOLUME_MAX_MEMBERS; i++) {
        json_t *member = json_array_get(members, i);
        rooms[count] = report_number(member, "shard_bytes") + report_number(member, "free_bytes");
        old |= is_staying(member) ? bit(count++) : 0;
    }
    for (size_t i = 0; i < more && count < VOLUME_MAX_MEMBERS; i++)
        rooms[count++] = free[i];
    return space_data_in(
        &layout, less(space_fit(rooms, bit(count) - 1, layout.n), space_fit(rooms, old, layout.n)));
}

static int check_distinct(const struct command_line *line, size_t index, struct problem *why)
{
    const char *path = line->paths[index];
    for (size_t i = 0; i < index; i++)
        if (paths_within(path, line->paths[i]) || paths_within(line->paths[i], path))
            return problem_set(why, -EINVAL, "%s is, holds or lies inside %s", path,
                               line->paths[i]);
    return check_outside(&line->mount, path, why);
}

/* All are checked before the first is added. */
static int check_newcomers(const struct command_line *line, json_t *report, uint64_t *free,
                           struct problem *why)
{
    bool alone = line->count == 1 && !line->dry_run;
    int error = 0;
    if (!alone && json_array_size(report_get(report, "members")) + line->count > VOLUME_MAX_MEMBERS)
        return problem_set(why, -EMLINK, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
    for (size_t i = 0; !error && i < line->count; i++) {
        json_t *reply = NULL;
        struct message message = {.verb = MESSAGE_CHECK_ADD,
                                  .path = line->paths[i],
                                  .force = line->force || line->metadata};
        if (!(error = check_distinct(line, i, why)) && !alone)
            error = client_ask(&line->mount, &message, &reply, why);
        free[i] = report_number(reply, "free_bytes");
        json_decref(reply);
    }
    return error;
}

static int add_newcomers(const struct command_line *line, json_t **report, struct problem *why)
{
    for (size_t i = 0; i < line->count; i++) {
        struct message message = {.verb = line->metadata ? MESSAGE_ADD_METADATA : MESSAGE_ADD,
                                  .path = line->paths[i],
                                  .force = line->force && !line->metadata};
        json_decref(*report);
        int error = client_ask(&line->mount, &message, report, why);
        if (error && i)
            problem_append(why, "; the directories before it have been added");
        if (error)
            return error;
    }
    command_print_started(
        line, line->metadata ? "Added. Where it is needed, a mirror moves there in the background."
                             : "Added. Shards move there in the background.");
    return fstab_advise(stdout, &line->mount, *report, why);
}

int command_add(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    uint64_t free[VOLUME_MAX_MEMBERS] = {0};
    int error = command_ask(line, MESSAGE_STATUS, &report, &why);
    if (!error)
        error = check_newcomers(line, report, free, &why);
    if (!error && !line->dry_run)
        error = add_newcomers(line, &report, &why);
    else if (!error && !line->metadata)
        printf("The volume has %s, and would gain about %s.\n",
               units_size(report_number(report, "total_bytes")).text,
               units_size(gain_with(report, free, line->count)).text);
    if (!error && line->dry_run)
        puts("Adding would work. This was a dry run: nothing has changed.");
    return command_conclude(report, error, &why, 0);
}

/* Without --code, what was not given stays as it is, as far as the rest allows. */
static struct clrgc_layout wish_of(const struct command_line *line, json_t *report)
{
    struct clrgc_layout wish = line->layout, present = report_layout(report);
    if (wish.family)
        return wish;
    wish.family = present.family;
    wish.n = wish.n ? wish.n : present.n;
    wish.k = wish.k || wish.n != present.n ? wish.k : present.k;
    return wish;
}

int command_convert(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    struct message message = {.verb = MESSAGE_CONVERT};
    int error = command_ask(line, MESSAGE_STATUS, &report, &why);
    struct clrgc_layout wish = wish_of(line, report);
    if (!error)
        error = layout_choose(&wish, staying_members(report), &message.layout, &why);
    if (!error) {
        if (why.text[0])
            escape_complain("%s", why.text);
        json_decref(report);
        error = client_ask(&line->mount, &message, &report, &why);
    }
    if (!error) {
        printf("New data uses %s. ", layout_name(&message.layout).text);
        command_print_started(line, "The old is rewritten in the background.");
    }
    return command_conclude(report, error, &why, 0);
}
