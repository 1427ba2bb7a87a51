/* Makes the JSON report, and reads values from it. */
#include "fs/control/report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/suggest.h"

const char *const report_states[] = {
    [STATUS_HEALTHY] = "healthy",     [STATUS_DEGRADED] = "degraded",
    [STATUS_REPAIRING] = "repairing", [STATUS_READ_ONLY] = "read-only",
    [STATUS_FAILED] = "failed",
};

const char *const report_member_states[] = {
    [STATUS_ONLINE] = "online",
    [STATUS_MISSING] = "missing",
    [STATUS_FAULTED] = "faulted",
    [STATUS_REBUILDING] = "rebuilding",
};

const char *const report_tasks[] = {
    [TASK_REPAIR] = "repair",   [TASK_DRAIN] = "drain",     [TASK_REBALANCE] = "rebalance",
    [TASK_CONVERT] = "convert", [TASK_COMPACT] = "compact", [TASK_SCRUB] = "scrub",
};

const char *const report_periods[] = {
    [PERIOD_HOUR] = "hourly",
    [PERIOD_DAY] = "daily",
    [PERIOD_WEEK] = "weekly",
    [PERIOD_MONTH] = "monthly",
};

int report_find_task(const char *word, enum task_kind *kind, struct problem *why)
{
    static const struct {
        const char *name;
        enum task_kind kind;
    } commands[] = {{"replace", TASK_DRAIN},
                    {"remove", TASK_DRAIN},
                    {"add", TASK_REBALANCE},
                    {"rebuild", TASK_REPAIR}};
    struct suggestion suggestion = {.typed = word, .length = strlen(word)};
    for (size_t i = 0; i < TASK_KINDS + COUNT(commands); i++) {
        const char *name = i < TASK_KINDS ? report_tasks[i] : commands[i - TASK_KINDS].name;
        *kind = i < TASK_KINDS ? (enum task_kind)i : commands[i - TASK_KINDS].kind;
        if (strcasecmp(word, name) == 0)
            return 0;
        suggest_offer(&suggestion, name);
    }
    problem_set(
        why, 0,
        "unknown job '%s': the jobs are repair, drain, rebalance, convert, compact and scrub",
        word);
    suggest_append(&suggestion, why);
    return -EINVAL;
}

json_t *report_string(const char *bytes)
{
    char *text = escape_copy(ESCAPE_UTF8, bytes);
    json_t *string = json_string(text);
    free(text);
    return string;
}

/* These two take over both values, and pass a failure on as NULL. */
static json_t *with(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new(object, key, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *followed_by(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *with_number(json_t *object, const char *key, uint64_t number)
{
    return with(object, key, json_integer(number > INT64_MAX ? INT64_MAX : (json_int_t)number));
}

static json_t *make_code(const struct status *status)
{
    json_t *code = json_pack("{ss}", "name", clrgc_family_name(status->layout.family));
    code = with_number(code, "n", status->layout.n);
    code = with_number(code, "k", status->layout.k);
    code = with_number(code, "d", status->layout.d);
    code = with_number(code, "alpha", status->shape.alpha);
    return with_number(code, "beta", status->shape.beta);
}

static json_t *make_traffic(const struct member_traffic *from)
{
    json_t *traffic = with_number(json_object(), "requests", from->requests);
    return with_number(with_number(traffic, "bytes", from->bytes), "time_us", from->time);
}

static json_t *make_member(const struct status_member *from)
{
    json_t *member = with(json_object(), "path", report_string(from->path));
    member = with(member, "id", report_string(from->id));
    member = with(member, "state", json_string(report_member_states[from->state]));
    member = with(member, "reason", report_string(from->reason));
    member = with(member, "mirror", json_boolean(from->mirror));
    member = with(member, "draining", json_boolean(from->draining));
    member = with(member, "slow", json_boolean(from->slow));
    member = with(member, "full", json_boolean(from->full));
    member = with(member, "spared", json_boolean(from->spared));
    member = with(member, "metadata", json_boolean(from->metadata));
    member = with(member, "trailing", json_boolean(from->trailing));
    member = with_number(member, "total_bytes", from->total_bytes);
    member = with_number(member, "free_bytes", from->free_bytes);
    member = with_number(member, "shard_bytes", from->shard_bytes);
    member = with_number(member, "checksum_errors", from->checksum_errors);
    member = with_number(member, "io_errors", from->io_errors);
    member = with_number(member, "lifetime_checksum_errors", from->lifetime_checksum_errors);
    member = with_number(member, "lifetime_io_errors", from->lifetime_io_errors);
    member = with(member, "device", report_string(from->hardware.device));
    member = with(member, "model", report_string(from->hardware.model));
    member = with(member, "serial", report_string(from->hardware.serial));
    member = with(member, "sparing", json_boolean(from->sparing));
    member = with_number(member, "spare_in_ms", from->spare_in_ms);
    member = with(member, "reads", make_traffic(&from->reads));
    member = with(member, "writes", make_traffic(&from->writes));
    member = with_number(member, "repair_read_bytes", from->repair_read_bytes);
    return with_number(member, "latency_us", from->latency_us);
}

static json_t *make_totals(const struct repair_totals *from)
{
    json_t *totals = with_number(json_object(), "read_bytes", from->read_bytes);
    totals = with_number(totals, "rebuilt_bytes", from->rebuilt_bytes);
    return with_number(totals, "reed_solomon_bytes", from->reed_solomon_bytes);
}

static json_t *make_tasks(const struct status *status)
{
    json_t *tasks = json_object();
    for (size_t kind = 0; kind < TASK_KINDS; kind++) {
        const struct task_progress *from = &status->tasks[kind];
        json_t *task = with(json_object(), "active", json_boolean(from->active));
        task = with(task, "paused", json_boolean(from->paused));
        task = with(task, "cancelled", json_boolean(from->cancelled));
        task = with_number(task, "done_bytes", from->done);
        task = with_number(task, "total_bytes", from->total);
        task = with_number(task, "elapsed_ms", from->elapsed_ms);
        tasks = with(tasks, report_tasks[kind], with_number(task, "runs", from->runs));
    }
    return tasks;
}

static json_t *make_last_scrub(const struct scrub_result *from)
{
    const char *result = !from->ended            ? "never"
                         : from->damaged         ? "damaged"
                         : from->checksum_errors ? "mended"
                                                 : "clean";
    json_t *scrub = with(json_object(), "result", json_string(result));
    scrub = with_number(with_number(scrub, "began", from->began), "ended", from->ended);
    scrub = with_number(with_number(scrub, "bytes", from->bytes), "checksum_errors",
                        from->checksum_errors);
    return with_number(scrub, "damaged_stripes", from->damaged);
}

static json_t *make_snapshots(const struct snapshot_totals *from)
{
    json_t *snapshots = with_number(json_object(), "count", from->count), *schedule = json_object();
    for (size_t period = 0; period < PERIODS; period++)
        schedule = with_number(schedule, report_periods[period], from->schedule.kept[period]);
    snapshots = with_number(snapshots, "deleting", from->deleting);
    snapshots = with_number(snapshots, "held_bytes", from->past_bytes);
    snapshots = with(snapshots, "rolling_back", json_boolean(from->rolling_back));
    snapshots = with(snapshots, "hidden", json_boolean(from->hidden));
    return with(snapshots, "schedule", schedule);
}

static json_t *make_compression(const struct status *status)
{
    double used = (double)(status->space.total - status->space.available);
    json_t *compression = with_number(json_object(), "level", (uint64_t)status->compression);
    compression = with_number(compression, "saved_bytes", status->saved_bytes);
    compression = with(compression, "ratio",
                       json_real(used > 0 ? 1 + (double)status->saved_bytes / used : 1));
    return with(compression, "recompress_error",
                json_string(status->recompress_error ? strerror(-status->recompress_error) : ""));
}

static json_t *with_lists(json_t *report, const struct status *status, bool file_names)
{
    json_t *members = json_array(), *ignored = json_array(), *damaged = json_array();
    for (size_t i = 0; i < status->member_count; i++)
        members = followed_by(members, make_member(&status->members[i]));
    for (size_t i = 0; i < status->ignored_count; i++) {
        json_t *entry = with(json_object(), "path", report_string(status->ignored[i].path));
        entry = with(entry, "reason", report_string(status->ignored[i].reason));
        ignored = followed_by(ignored, entry);
    }
    size_t listed = file_names ? status->damaged_count : 0;
    for (size_t i = 0; i < listed; i++)
        damaged = followed_by(damaged, report_string(status->damaged[i]));

    report = with(with(report, "members", members), "ignored", ignored);
    report = with(report, "damaged_files", damaged);
    report = with_number(report, "damaged_file_count", status->damaged_count);
    return with(report, "more_damaged_files", json_boolean(status->more_damaged));
}

json_t *report_make(const struct status *status, bool file_names)
{
    json_t *report = json_pack("{ss}", "state", report_states[status->state]);
    report = with(report, "reason", report_string(status->reason));
    report = with(report, "label", report_string(status->name));
    report = with(report, "id", report_string(status->id));
    report = with(report, "pid", json_integer(getpid()));
    report = with(report, "mounted_read_only", json_boolean(status->mounted_read_only));
    report = with(report, "settled", json_boolean(status->settled));
    report = with(report, "full", json_boolean(status->full));
    report = with(report, "code", make_code(status));
    report = with(report, "can_lose", json_integer(status->can_lose));
    report = with_number(report, "mirrors", status->mirrors);
    report = with_number(report, "mirrors_wanted", status->mirrors_wanted);
    report = with_number(report, "metadata_bytes", status->metadata_bytes);
    report = with_number(report, "trailing_us", status->trailing_us);
    report = with_number(report, "total_bytes", status->space.total);
    report = with_number(report, "available_bytes", status->space.available);
    report = with_number(report, "reserved_bytes", status->reserved_bytes);
    report = with_number(report, "stripes", status->stripes);
    report = with_number(report, "degraded_stripes", status->degraded_stripes);
    report = with_number(report, "unmerged_bytes", status->unmerged_bytes);
    report = with(report, "snapshots", make_snapshots(&status->snapshots));
    report = with(report, "compression", make_compression(status));
    report = with(report, "repair", make_totals(&status->repair));
    report = with(report, "last_repair", make_totals(&status->last_repair));
    report = with(report, "last_scrub", make_last_scrub(&status->last_scrub));
    report = with_number(report, "scrub_due", status->scrub_due);
    report = with(report, "scrub_overdue", json_boolean(status->scrub_overdue));
    report = with(report, "tasks", make_tasks(status));
    return with_lists(report, status, file_names);
}

json_t *report_get(json_t *object, const char *keys)
{
    while (object && *keys) {
        size_t length = strcspn(keys, ".");
        object = json_object_getn(object, keys, length);
        keys += length + (keys[length] == '.');
    }
    return object;
}

uint64_t report_number(json_t *object, const char *keys)
{
    json_int_t number = json_integer_value(report_get(object, keys));
    return number < 0 ? 0 : (uint64_t)number;
}

bool report_flag(json_t *object, const char *keys)
{
    json_t *flag = report_get(object, keys);
    return json_is_true(flag);
}

const char *report_text(json_t *object, const char *keys)
{
    const char *text = json_string_value(report_get(object, keys));
    return text ? text : "";
}

char *report_bytes(json_t *object, const char *keys)
{
    char *bytes = strdup(report_text(object, keys));
    if (bytes)
        escape_undo_utf8(bytes);
    return bytes;
}

void report_path(json_t *member, char path[IO_PATH_MAX])
{
    char escaped[4 * IO_PATH_MAX];
    snprintf(escaped, sizeof escaped, "%s", report_text(member, "path"));
    escape_undo_utf8(escaped);
    snprintf(path, IO_PATH_MAX, "%.*s", IO_PATH_MAX - 1, escaped);
}

struct clrgc_layout report_layout(json_t *report)
{
    bool rgc = strcmp(report_text(report, "code.name"), clrgc_family_name(CLRGC_RGC)) == 0;
    return (struct clrgc_layout){
        rgc ? CLRGC_RGC : CLRGC_MSR, (unsigned)report_number(report, "code.n"),
        (unsigned)report_number(report, "code.k"), (unsigned)report_number(report, "code.d")};
}

bool report_state_is(json_t *report, enum status_state state)
{
    return strcmp(report_text(report, "state"), report_states[state]) == 0;
}

bool report_member_is_out(json_t *member)
{
    const char *state = report_text(member, "state");
    return strcmp(state, report_member_states[STATUS_MISSING]) == 0 ||
           strcmp(state, report_member_states[STATUS_FAULTED]) == 0;
}

size_t report_members_out(json_t *report)
{
    json_t *members = report_get(report, "members");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(members); i++)
        count += report_member_is_out(json_array_get(members, i));
    return count;
}

size_t report_members_at(json_t *report, const char *path)
{
    json_t *members = report_get(report, "members");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(members); i++) {
        char found[IO_PATH_MAX];
        report_path(json_array_get(members, i), found);
        count += strcmp(found, path) == 0;
    }
    return count;
}

json_t *report_task(json_t *report, enum task_kind kind)
{
    return report_get(report_get(report, "tasks"), report_tasks[kind]);
}

enum report_verdict report_verdict(json_t *report)
{
    if (report_state_is(report, STATUS_FAILED) || report_number(report, "damaged_file_count") > 0 ||
        json_integer_value(report_get(report, "can_lose")) < 0)
        return REPORT_TROUBLE;
    return report_state_is(report, STATUS_HEALTHY) ? REPORT_HEALTHY : REPORT_REDUCED;
}

enum report_verdict report_alarm(json_t *report)
{
    enum report_verdict verdict = report_verdict(report);
    return verdict == REPORT_HEALTHY && report_members_out(report) > 0 ? REPORT_REDUCED : verdict;
}
