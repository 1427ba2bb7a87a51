/* What each clrgc command asks and prints. */
#include "fs/programs/commands.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/paths.h"
#include "fs/programs/follow.h"
#include "fs/programs/metrics.h"
#include "fs/programs/render.h"

#define METRICS_TIMEOUT_MS 10000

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
        json_object_set_new(report, "mountpoint", report_string(line->mount.target));
        command_print_json(report);
    } else if (!error) {
        render_status(stdout, report, line->mount.target, page_style_of(stdout));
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
    if (!error)
        error = follow_task(&line->mount, kind, report, why);
    if (!error && report_flag(report_task(*report, kind), "cancelled"))
        error = problem_set(why, -ECANCELED, "%s was cancelled", report_tasks[kind]);
    return error;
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
        uint64_t found = report_get(report, "last_scrub")
                             ? report_number(report, "last_scrub.checksum_errors")
                             : less(after, before);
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
