/* What each clrgc command asks and prints. */
#include "fs/programs/commands.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"
#include "fs/programs/follow.h"
#include "fs/programs/fstab.h"
#include "fs/programs/metrics.h"
#include "fs/programs/render.h"

#define METRICS_TIMEOUT_MS 10000
#define DIRECTORY_TIMEOUT_MS 20000

int command_abort(int (*command)(const struct command_line *line), const char *path,
                  const struct problem *why)
{
    char absolute[IO_PATH_MAX];
    if (command == command_metrics && !paths_absolute(path, absolute, &(struct problem){""}))
        metrics_print(stdout, NULL, absolute);
    return command_conclude(NULL, -EINVAL, why, 0);
}

int command_status(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    int error = line->timeout_ms == FOLLOW_FOREVER
                    ? command_ask(line, MESSAGE_STATUS, &report, &why)
                    : client_status_within(&line->mount, line->timeout_ms, &report, &why);
    if (!error && line->json) {
        command_print_json(report);
    } else if (!error) {
        render_status(stdout, report, line->mount.target, render_wants_colour(stdout));
    }
    return command_conclude(report, error, &why, (int)report_alarm(report));
}

int command_metrics(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    uint64_t timeout_ms =
        line->timeout_ms == FOLLOW_FOREVER ? METRICS_TIMEOUT_MS : line->timeout_ms;
    int error = client_status_within(&line->mount, timeout_ms, &report, &why);
    metrics_print(stdout, report, line->mount.target);
    return command_conclude(report, error, &why, 0);
}

int command_wait(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    int error = follow_healing(&line->mount, line->timeout_ms, &report, &why);
    enum report_verdict verdict = report_verdict(report);
    if (error == -ETIMEDOUT && report) {
        escape_complain("timed out: the volume is %s%s", report_text(report, "state"),
                        report_flag(report, "settled") ? "" : ", with work left");
        return command_conclude(report, 0, &why,
                                verdict == REPORT_TROUBLE ? REPORT_TROUBLE : REPORT_REDUCED);
    }
    if (!error && verdict == REPORT_TROUBLE)
        error = problem_set(&why, -EIO, "data is lost or out of reach: see clrgc status");
    return command_conclude(report, error, &why, 0);
}

int command_sync(const struct command_line *line)
{
    json_t *reply;
    struct problem why;
    int error = client_sync(&line->mount, &reply, &why);
    return command_conclude(reply, error, &why, 0);
}

static uint64_t sum_over_members(json_t *report, const char *key)
{
    json_t *members = report_get(report, "members");
    uint64_t sum = 0;
    for (size_t i = 0; i < json_array_size(members); i++)
        sum += report_number(json_array_get(members, i), key);
    return sum;
}

/* Runs a task to its end. *before is the sum of the members' `key` from before it started. */
static int run_task(const struct command_line *line, enum task_kind kind, const char *key,
                    uint64_t *before, json_t **report, struct problem *why)
{
    int error = command_ask(line, MESSAGE_STATUS, report, why);
    if (error)
        return error;
    *before = sum_over_members(*report, key);
    json_decref(*report);
    error = command_ask(line,
                        kind == TASK_SCRUB ? MESSAGE_SCRUB
                        : line->recompress ? MESSAGE_RECOMPRESS
                                           : MESSAGE_COMPACT,
                        report, why);
    return error ? error : follow_task(&line->mount, kind, report, why);
}

int command_scrub(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    uint64_t before;
    int error = run_task(line, TASK_SCRUB, "checksum_errors", &before, &report, &why);
    if (!error) {
        json_t *task = report_task(report, TASK_SCRUB);
        uint64_t after = sum_over_members(report, "checksum_errors");
        uint64_t found = after > before ? after - before : 0;
        printf("Scrubbed %s in %s, and found %" PRIu64 " checksum error%s.\n",
               units_size(report_number(task, "done_bytes")).text,
               units_duration(report_number(task, "elapsed_ms") / 1000).text, found,
               found == 1 ? "" : "s");
        render_damage(stdout, report);
    }
    return command_conclude(report, error, &why,
                            report_verdict(report) == REPORT_TROUBLE ? REPORT_TROUBLE : 0);
}

int command_compact(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    uint64_t before;
    int error = run_task(line, TASK_COMPACT, "shard_bytes", &before, &report, &why);
    if (!error)
        printf("Shards took %s on the members, and now take %s.\n", units_size(before).text,
               units_size(sum_over_members(report, "shard_bytes")).text);
    const char *obstacle = report_text(report, "compression.recompress_error");
    if (!error && line->recompress && *obstacle)
        error = problem_set(&why, -EIO, "not all data could be recompressed: %s", obstacle);
    return command_conclude(report, error, &why, 0);
}

static void print_started(const struct command_line *line, const char *sentence)
{
    printf("%s To wait for the end, run:\n  clrgc wait ", sentence);
    escape_print(stdout, ESCAPE_SHELL, line->mount.target);
    putchar('\n');
}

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
        .force = line->force && !line->metadata,
    };
    bool adding = verb == MESSAGE_ADD || verb == MESSAGE_ADD_METADATA;
    const char *newcomer = adding ? message.path : message.new_path;
    int error = newcomer ? check_outside(&line->mount, newcomer, &why) : 0;
    if (!error && !adding)
        error = name_member(line, &message.path, &why);
    if (!error)
        error = client_ask(&line->mount, &message, &report, &why);
    if (!error)
        print_started(line, sentence);
    if (!error && (newcomer || verb == MESSAGE_REMOVE))
        error = fstab_advise(stdout, &line->mount, report, &why);
    return command_conclude(report, error, &why, 0);
}

int command_replace(const struct command_line *line)
{
    return change_members(line, MESSAGE_REPLACE, "The member is being filled in the background.");
}

int command_add(const struct command_line *line)
{
    if (line->metadata)
        return change_members(
            line, MESSAGE_ADD_METADATA,
            "Added. If it is needed for a mirror, that moves to it in the background.");
    return change_members(line, MESSAGE_ADD, "Added. Shards move to it in the background.");
}

int command_remove(const struct command_line *line)
{
    return change_members(line, MESSAGE_REMOVE,
                          "The member is being drained, and must stay until that is over.");
}

static size_t staying_members(json_t *report)
{
    json_t *members = report_get(report, "members");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        count += !report_flag(member, "draining") && !report_flag(member, "spared") &&
                 !report_flag(member, "metadata");
    }
    return count;
}

int command_convert(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    struct message message = {.verb = MESSAGE_CONVERT};
    int error = command_ask(line, MESSAGE_STATUS, &report, &why);
    if (!error)
        error = layout_choose(&line->layout, staying_members(report), &message.layout, &why);
    if (!error) {
        if (why.text[0])
            escape_complain("%s", why.text);
        json_decref(report);
        error = client_ask(&line->mount, &message, &report, &why);
    }
    if (!error) {
        printf("New data uses %s. ", layout_name(&message.layout).text);
        print_started(line, "The old is rewritten in the background.");
    }
    return command_conclude(report, error, &why, 0);
}
