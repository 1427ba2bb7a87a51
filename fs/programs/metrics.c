/* Prints a report in Prometheus's text format. */
#include "fs/programs/metrics.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fs/control/escape.h"
#include "fs/control/report.h"

/* A name that ends in _total is a counter, from the mount on unless it says lifetime. One in
 * _seconds is read in µs, or in seconds if it is a timestamp. */
struct metric {
    const char *name, *keys, *help;
};

static const struct metric of_volume[] = {
    {"can_lose_members", "can_lose", "Members that can still be lost with no loss of data."},
    {"settled", "settled", "1 if no healing or moving is left that can be done."},
    {"full", "full", "1 if writes fail for want of space, or are about to."},
    {"size_bytes", "total_bytes", "File data that the volume can hold."},
    {"available_bytes", "available_bytes", "File data that can still be written."},
    {"mirrors", "mirrors", "Current mirrors of the metadata."},
    {"mirrors_wanted", "mirrors_wanted", "Mirrors that the layout calls for."},
    {"metadata_bytes", "metadata_bytes", "Size of the metadata, of which each mirror is a copy."},
    {"trailing_seconds", "trailing_us", "How long the trailing mirror has lacked a commit."},
    {"stripes", "stripes", "Stripes in the volume."},
    {"degraded_stripes", "degraded_stripes", "Stripes that lack a shard."},
    {"unmerged_bytes", "unmerged_bytes", "Bytes in small stripes that idle time will merge."},
    {"snapshots", "snapshots.count", "Snapshots of the volume."},
    {"snapshot_held_bytes", "snapshots.held_bytes",
     "Deleted or overwritten data that snapshots hold."},
    {"compression_saved_bytes", "compression.saved_bytes", "Bytes that compression saves."},
    {"reserved_bytes", "reserved_bytes", "Space that is set aside by fallocate."},
    {"last_scrub_timestamp_seconds", "last_scrub.ended", "When the last whole scrub ended, or 0."},
    {"last_scrub_checksum_errors", "last_scrub.checksum_errors", "Bad checksums that it found."},
    {"last_scrub_damaged_stripes", "last_scrub.damaged_stripes",
     "Stripes that it left beyond repair."},
    {"scrub_overdue", "scrub_overdue", "1 if the last scrub is longer ago than scrub_due."},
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
    {"member_metadata", "metadata", "1 if it is a metadata member, which holds no shards."},
    {"member_slow", "slow", "1 if reads and repair avoid the member."},
    {"member_full", "full", "1 if the member has no room for a shard."},
    {"member_spared", "spared", "1 if the member is out, and the others hold its shards."},
    {"member_latency_seconds", "latency_us", "Recent time that the member took for a read."},
    {"member_checksum_errors_total", "checksum_errors", "Bad checksums found on the member."},
    {"member_io_errors_total", "io_errors", "Calls to the member that failed."},
    {"member_lifetime_checksum_errors_total", "lifetime_checksum_errors",
     "Bad checksums found on it, over all mounts."},
    {"member_lifetime_io_errors_total", "lifetime_io_errors",
     "Calls to it that failed, over all mounts."},
    {"member_reads_total", "reads.requests", "Requests that read from the member."},
    {"member_read_bytes_total", "reads.bytes", "Bytes read from the member."},
    {"member_read_seconds_total", "reads.time_us", "Time that those requests took."},
    {"member_writes_total", "writes.requests", "Requests that wrote to the member."},
    {"member_written_bytes_total", "writes.bytes", "Bytes written to the member."},
    {"member_write_seconds_total", "writes.time_us", "Time that those requests took."},
    {"member_repair_read_bytes_total", "repair_read_bytes", "Bytes read from it for repair."},
    {0},
};

static const struct metric of_task[] = {
    {"task_active", "active", "1 if the background task has work left."},
    {"task_paused", "paused", "1 if the task is paused."},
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

static void print_label(const struct exposition *to, const char *name, const char *value)
{
    fprintf(to->out, ",%s=\"", name);
    escape_print(to->out, ESCAPE_METRIC, value);
    fputc('"', to->out);
}

static void begin_sample(const struct exposition *to)
{
    fprintf(to->out, "clrgc_%s{mountpoint=\"", to->name);
    escape_print(to->out, ESCAPE_METRIC, to->mountpoint);
    fputc('"', to->out);
}

/* Two members may have one path, so it takes the id to keep their series apart. */
static void begin_member_sample(const struct exposition *to, json_t *member)
{
    begin_sample(to);
    if (*report_text(member, "id"))
        print_label(to, "member_id", report_text(member, "id"));
    print_label(to, "member", report_text(member, "path"));
}

static void end_sample(const struct exposition *to, json_int_t number)
{
    if (strstr(to->name, "_seconds") && !strstr(to->name, "_timestamp"))
        fprintf(to->out, "} %.6f\n", (double)number / 1e6);
    else
        fprintf(to->out, "} %" JSON_INTEGER_FORMAT "\n", number);
}

static json_int_t number_at(json_t *object, const char *keys)
{
    json_t *value = report_get(object, keys);
    return json_is_true(value) ? 1 : json_integer_value(value);
}

static void print_single(struct exposition *to, const char *name, const char *help,
                         json_int_t number)
{
    begin_family(to, name, help);
    begin_sample(to);
    end_sample(to, number);
}

/* What can be said without a report too. */
static void print_liveness(struct exposition *to, json_t *report)
{
    print_single(to, "up", "1 if the daemon answered.", report != NULL);
    print_single(to, "status_timestamp_seconds", "When these metrics were taken.",
                 (json_int_t)time(NULL));
    begin_family(to, "state", "1 for the state that the volume is in.");
    for (enum status_state state = 0; state <= STATUS_FAILED; state++) {
        begin_sample(to);
        print_label(to, "state", report_states[state]);
        end_sample(to, report_state_is(report, state));
    }
}

static void print_volume(struct exposition *to, json_t *report)
{
    begin_family(to, "info", "The volume's identity and code, in the labels.");
    begin_sample(to);
    print_label(to, "id", report_text(report, "id"));
    print_label(to, "label", report_text(report, "label"));
    print_label(to, "code", report_text(report, "code.name"));
    end_sample(to, 1);

    print_single(to, "members_out", "Members that are missing or faulted, spared ones included.",
                 (json_int_t)report_members_out(report));
    for (const struct metric *metric = of_volume; metric->name; metric++)
        print_single(to, metric->name, metric->help, number_at(report, metric->keys));
}

static void print_members(struct exposition *to, json_t *members)
{
    begin_family(to, "member_state", "1 for the state that the member is in.");
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        for (size_t state = 0; state <= STATUS_REBUILDING; state++) {
            begin_member_sample(to, member);
            print_label(to, "state", report_member_states[state]);
            end_sample(to, strcmp(report_text(member, "state"), report_member_states[state]) == 0);
        }
    }
    begin_family(to, "member_info", "The member's disk as it was last seen, in the labels.");
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        begin_member_sample(to, member);
        print_label(to, "device", report_text(member, "device"));
        print_label(to, "model", report_text(member, "model"));
        print_label(to, "serial", report_text(member, "serial"));
        end_sample(to, 1);
    }
    for (const struct metric *metric = of_member; metric->name; metric++) {
        begin_family(to, metric->name, metric->help);
        for (size_t i = 0; i < json_array_size(members); i++) {
            begin_member_sample(to, json_array_get(members, i));
            end_sample(to, number_at(json_array_get(members, i), metric->keys));
        }
    }
}

static void print_tasks(struct exposition *to, json_t *report)
{
    for (const struct metric *metric = of_task; metric->name; metric++) {
        begin_family(to, metric->name, metric->help);
        for (enum task_kind kind = 0; kind < TASK_KINDS; kind++) {
            begin_sample(to);
            print_label(to, "task", report_tasks[kind]);
            end_sample(to, number_at(report_task(report, kind), metric->keys));
        }
    }
}

void metrics_print(FILE *out, json_t *report, const char *mountpoint)
{
    char *valid_mountpoint = escape_copy(ESCAPE_UTF8, mountpoint);
    struct exposition to = {.out = out, .mountpoint = valid_mountpoint ? valid_mountpoint : ""};
    print_liveness(&to, report);
    if (report) {
        print_volume(&to, report);
        print_members(&to, report_get(report, "members"));
        print_tasks(&to, report);
    }
    free(valid_mountpoint);
}
