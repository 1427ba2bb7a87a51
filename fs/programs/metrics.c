#include "fs/programs/metrics.h"

#include <stdlib.h>
#include <string.h>

#include "fs/control/escape.h"
#include "fs/control/report.h"

/* A name that ends in _total is a counter, from the mount on. One in _seconds is read in µs. */
struct metric {
    const char *name, *keys, *help;
};

static const struct metric of_volume[] = {
    {"can_lose_members", "can_lose", "Members that can still be lost with no loss of data."},
    {"settled", "settled", "1 if no healing or moving is left that can be done."},
    {"size_bytes", "total_bytes", "File data that the volume can hold."},
    {"available_bytes", "available_bytes", "File data that can still be written."},
    {"mirrors", "mirrors", "Current mirrors of the metadata."},
    {"mirrors_wanted", "mirrors_wanted", "Mirrors that the layout calls for."},
    {"stripes", "stripes", "Stripes in the volume."},
    {"degraded_stripes", "degraded_stripes", "Stripes that lack a shard."},
    {"damaged_files", "damaged_file_count", "Files with data beyond recovery, up to 1000."},
    {"repair_read_bytes_total", "repair.read_bytes", "Bytes that repair has read."},
    {"repair_rebuilt_bytes_total", "repair.rebuilt_bytes", "Bytes that repair has rebuilt."},
    {"repair_reed_solomon_bytes_total", "repair.reed_solomon_bytes",
     "Bytes that Reed-Solomon would have read for the same repairs."},
    {0},
};

static const struct metric of_member[] = {
    {"member_size_bytes", "total_bytes", "Size of the member's filesystem."},
    {"member_free_bytes", "free_bytes", "Free space on the member's filesystem."},
    {"member_shard_bytes", "shard_bytes", "Bytes of shards on the member."},
    {"member_slow", "slow", "1 if reads and repair avoid the member."},
    {"member_full", "full", "1 if the member has no room for a shard."},
    {"member_latency_seconds", "latency_us", "Recent time that the member took for a read."},
    {"member_checksum_errors_total", "checksum_errors", "Bad checksums found on the member."},
    {"member_io_errors_total", "io_errors", "Calls to the member that failed."},
    {"member_repair_read_bytes_total", "repair_read_bytes", "Bytes read from it for repair."},
    {0},
};

static const struct metric of_task[] = {
    {"task_active", "active", "1 if the background task has work left."},
    {"task_done_bytes", "done_bytes", "Progress of the task's current or last run."},
    {"task_size_bytes", "total_bytes", "Size of the task's current or last run."},
    {"task_runs_total", "runs", "Runs of the task that have finished."},
    {0},
};

struct exposition {
    FILE *out;
    const char *mountpoint; /* valid UTF-8 */
    const char *name;       /* of the family that is being printed */
};

static void begin_family(struct exposition *to, const char *name, const char *help)
{
    to->name = name;
    fprintf(to->out, "# HELP clrgc_%s %s\n# TYPE clrgc_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

/* `labels` alternates names and values, and ends in NULL. */
static void begin_sample(const struct exposition *to, const char *const *labels)
{
    fprintf(to->out, "clrgc_%s{mountpoint=\"", to->name);
    escape_print(to->out, ESCAPE_METRIC, to->mountpoint);
    for (; *labels; labels += 2) {
        fprintf(to->out, "\",%s=\"", labels[0]);
        escape_print(to->out, ESCAPE_METRIC, labels[1]);
    }
    fputs("\"} ", to->out);
}

static void print_sample(const struct exposition *to, const char *label, const char *label_value,
                         json_t *value)
{
    begin_sample(to, (const char *[]){label, label_value, NULL});
    json_int_t number = json_is_true(value) ? 1 : json_integer_value(value);
    if (strstr(to->name, "_seconds"))
        fprintf(to->out, "%.6f\n", (double)number / 1e6);
    else
        fprintf(to->out, "%" JSON_INTEGER_FORMAT "\n", number);
}

static void print_states(struct exposition *to, json_t *report, json_t *members)
{
    begin_family(to, "state", "1 for the state that the volume is in.");
    for (enum status_state state = 0; state <= STATUS_FAILED; state++)
        print_sample(to, "state", report_states[state],
                     json_boolean(report_state_is(report, state)));

    begin_family(to, "member_state", "1 for the state that the member is in.");
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        for (size_t state = 0; state <= STATUS_REBUILDING; state++) {
            const char *name = report_member_states[state];
            begin_sample(to,
                         (const char *[]){"member", report_text(member, "path"), "state", name, 0});
            fprintf(to->out, "%d\n", strcmp(report_text(member, "state"), name) == 0);
        }
    }
}

void metrics_print(FILE *out, json_t *report, const char *mountpoint)
{
    char *valid_mountpoint = escape_copy(ESCAPE_UTF8, mountpoint);
    struct exposition to = {.out = out, .mountpoint = valid_mountpoint ? valid_mountpoint : ""};
    json_t *members = report_get(report, "members");

    begin_family(&to, "info", "The volume's identity and code, in the labels.");
    begin_sample(&to, (const char *[]){"id", report_text(report, "id"), "label",
                                       report_text(report, "label"), "code",
                                       report_text(report, "code.name"), NULL});
    fputs("1\n", out);
    print_states(&to, report, members);

    for (const struct metric *metric = of_volume; metric->name; metric++) {
        begin_family(&to, metric->name, metric->help);
        print_sample(&to, NULL, NULL, report_get(report, metric->keys));
    }
    for (const struct metric *metric = of_member; metric->name; metric++) {
        begin_family(&to, metric->name, metric->help);
        for (size_t i = 0; i < json_array_size(members); i++) {
            json_t *member = json_array_get(members, i);
            print_sample(&to, "member", report_text(member, "path"),
                         report_get(member, metric->keys));
        }
    }
    for (const struct metric *metric = of_task; metric->name; metric++) {
        begin_family(&to, metric->name, metric->help);
        for (enum task_kind kind = 0; kind < TASK_KINDS; kind++)
            print_sample(&to, "task", report_tasks[kind],
                         report_get(report_task(report, kind), metric->keys));
    }
    free(valid_mountpoint);
}
