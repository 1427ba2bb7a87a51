/* Prints a report for people. */
#include "fs/programs/render.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/units.h"
#include "fs/programs/advice.h"
#include "fs/programs/member_table.h"

static unsigned members_with(json_t *report, const char *flag, const char *other_flag)
{
    json_t *members = report_get(report, "members");
    unsigned count = 0;
    for (size_t i = 0; i < json_array_size(members); i++)
        count += report_flag(json_array_get(members, i), flag) &&
                 report_flag(json_array_get(members, i), other_flag);
    return count;
}

static void print_metadata(FILE *out, json_t *report)
{
    if (!members_with(report, "metadata", "metadata"))
        return;
    unsigned fast = members_with(report, "metadata", "mirror");
    page_heading(out, "");
    fprintf(out, "%s each, %u on metadata members", page_size(report, "metadata_bytes").text, fast);
    if (members_with(report, "trailing", "trailing"))
        fprintf(out, "; one more trails by %" PRIu64 " s",
                report_number(report, "trailing_us") / 1000000);
    fputc('\n', out);
}

static void print_margin(FILE *out, json_t *report)
{
    json_int_t can_lose = json_integer_value(report_get(report, "can_lose"));
    page_heading(out, "redundancy");
    if (can_lose < 0)
        fputs("some data is out of reach", out);
    else if (can_lose == 0)
        fputs("no more members can be lost", out);
    else
        fprintf(out, "%d more member%s can be lost", (int)can_lose, can_lose == 1 ? "" : "s");
    fprintf(out, "; %" PRIu64 " of %" PRIu64 " metadata mirrors\n",
            report_number(report, "mirrors"), report_number(report, "mirrors_wanted"));
    print_metadata(out, report);
    if (report_number(report, "degraded_stripes") > 0) {
        page_heading(out, "");
        fprintf(out, "%" PRIu64 " of %" PRIu64 " stripes lack a shard\n",
                report_number(report, "degraded_stripes"), report_number(report, "stripes"));
    }
}

bool render_schedule(FILE *out, const char *before, json_t *report)
{
    bool any = false;
    for (size_t period = 0; period < PERIODS; period++) {
        uint64_t kept =
            report_number(report_get(report, "snapshots.schedule"), report_periods[period]);
        if (kept)
            fprintf(out, "%s%" PRIu64 " %s", any ? ", " : before, kept, report_periods[period]);
        any |= kept != 0;
    }
    return any;
}

static void print_savings(FILE *out, json_t *report)
{
    uint64_t level = report_number(report, "compression.level"),
             count = report_number(report, "snapshots.count");
    if (level || report_number(report, "compression.saved_bytes")) {
        page_heading(out, "compression");
        fprintf(out, "%.2fx, which saves %s; ",
                json_number_value(report_get(report, "compression.ratio")),
                page_size(report, "compression.saved_bytes").text);
        if (level)
            fprintf(out, "zstd:%" PRIu64 " for new data\n", level);
        else
            fputs("off for new data\n", out);
    }
    if (count) {
        page_heading(out, "snapshots");
        fprintf(out, "%" PRIu64 ", which hold %s of deleted or overwritten data\n", count,
                page_size(report, "snapshots.held_bytes").text);
    }
    if (render_schedule(out, "   schedule: ", report))
        fputc('\n', out);
}

static void print_summary(FILE *out, json_t *report, bool colour)
{
    page_heading(out, "volume");
    page_text(out, "", report_text(report, "label"), ", ");
    page_text(out, "id ", report_text(report, "id"), "");
    fputs(report_flag(report, "mounted_read_only") ? ", mounted read-only\n" : "\n", out);

    page_heading(out, "state");
    page_state(out, report, report_alarm(report), colour);
    page_text(out, ": ", report_text(report, "reason"), "");
    if (report_state_is(report, STATUS_HEALTHY) && report_members_out(report) > 0)
        fputs(", but not all members are there", out);
    fputs(report_number(report, "damaged_file_count") ? ", with damaged files\n" : "\n", out);
    print_margin(out, report);

    page_heading(out, "code");
    page_text(out, "", report_text(report, "code.name"), " ");
    fprintf(out, "(%" PRIu64 ",%" PRIu64 ",%" PRIu64 ")\n", report_number(report, "code.n"),
            report_number(report, "code.k"), report_number(report, "code.d"));
    page_heading(out, "space");
    fprintf(out, "%s free of %s%s", page_size(report, "available_bytes").text,
            page_size(report, "total_bytes").text, report_flag(report, "full") ? ", full" : "");
    if (report_number(report, "reserved_bytes"))
        fprintf(out, "; %s is set aside by fallocate", page_size(report, "reserved_bytes").text);
    fputc('\n', out);
    print_savings(out, report);
}

unsigned render_percent(json_t *task)
{
    uint64_t done = report_number(task, "done_bytes"), total = report_number(task, "total_bytes");
    if (total == 0)
        return 0;
    return done >= total ? 100 : (unsigned)(100.0 * (double)done / (double)total);
}

void render_progress(FILE *out, json_t *task)
{
    uint64_t done = report_number(task, "done_bytes"), total = report_number(task, "total_bytes");
    uint64_t elapsed_ms = report_number(task, "elapsed_ms");
    bool paused = report_flag(task, "paused");
    fprintf(out, "%s%u%% of %s", paused ? "paused at " : "", render_percent(task),
            units_size(total).text);
    if (paused || done == 0 || elapsed_ms == 0)
        return;
    uint64_t rate = done / elapsed_ms * 1000 + done % elapsed_ms * 1000 / elapsed_ms;
    fprintf(out, ", %s/s", units_size(rate).text);
    if (total > done && rate > 0)
        fprintf(out, ", %s left", units_duration((total - done + rate - 1) / rate).text);
}

static void print_repair_reads(FILE *out, json_t *report, const char *name)
{
    json_t *last = report_get(report, "last_repair");
    double rebuilt = (double)report_number(last, "rebuilt_bytes");
    if (rebuilt == 0)
        return;
    page_heading(out, name);
    fprintf(out, "read %s to rebuild %s (%.2fx); Reed-Solomon would read %s (%.2fx)\n",
            page_size(last, "read_bytes").text, page_size(last, "rebuilt_bytes").text,
            (double)report_number(last, "read_bytes") / rebuilt,
            page_size(last, "reed_solomon_bytes").text,
            (double)report_number(last, "reed_solomon_bytes") / rebuilt);
}

static void print_last_scrub(FILE *out, json_t *report)
{
    json_t *last = report_get(report, "last_scrub");
    uint64_t ended = report_number(last, "ended"), found = report_number(last, "checksum_errors"),
             damaged = report_number(last, "damaged_stripes");
    if (!last)
        return;
    page_heading(out, "last scrub");
    if (ended)
        fprintf(out, "%s; checked %s in %s; ", units_date(ended).text,
                page_size(last, "bytes").text,
                units_duration(less(ended, report_number(last, "began"))).text);
    if (damaged)
        fprintf(out, "%" PRIu64 " stripe%s beyond repair", damaged,
                damaged == 1 ? " was" : "s were");
    else if (found)
        fprintf(out, "found %" PRIu64 " checksum error%s, and lost nothing", found,
                found == 1 ? "" : "s");
    else
        fputs(ended ? "clean" : "never", out);
    if (report_flag(report, "scrub_overdue"))
        fprintf(out, "; overdue since %s", units_date(report_number(report, "scrub_due")).text);
    fputc('\n', out);
}

static void print_sparing(FILE *out, json_t *members)
{
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        uint64_t left = report_number(member, "spare_in_ms");
        if (!left)
            continue;
        page_heading(out, "sparing");
        fprintf(out, "in %s, the others take over from ", units_duration((left + 999) / 1000).text);
        page_text(out, "", report_text(member, "path"), "\n");
    }
}

static void print_tasks(FILE *out, json_t *report)
{
    print_sparing(out, report_get(report, "members"));
    for (enum task_kind kind = 0; kind < TASK_KINDS; kind++) {
        json_t *task = report_task(report, kind);
        bool active = report_flag(task, "active");
        if (active) {
            page_heading(out, report_tasks[kind]);
            render_progress(out, task);
            fputc('\n', out);
        }
        if (kind == TASK_REPAIR)
            print_repair_reads(out, report, active ? "" : "last repair");
    }
    if (report_number(report, "unmerged_bytes")) {
        page_heading(out, "to merge");
        fprintf(out, "%s in small stripes, in idle time\n",
                page_size(report, "unmerged_bytes").text);
    }
    print_last_scrub(out, report);
}

void render_damage(FILE *out, json_t *report)
{
    json_t *files = report_get(report, "damaged_files");
    uint64_t count = report_number(report, "damaged_file_count");
    if (count == 0)
        return;
    fprintf(out, "\n%s%" PRIu64 " damaged file%s%s\n",
            report_flag(report, "more_damaged_files") ? "More than " : "", count,
            count == 1 ? "" : "s", json_array_size(files) ? ":" : "; root can list them.");
    for (size_t i = 0; i < json_array_size(files); i++)
        page_text(out, "  ", report_text(json_array_get(files, i), ""), "\n");
}

void render_status(FILE *out, json_t *report, const char *mountpoint, struct page_style style)
{
    char *text = NULL;
    size_t length;
    FILE *buffer = open_memstream(&text, &length), *page = buffer ? buffer : out;
    print_summary(page, report, style.colour);
    print_tasks(page, report);
    advice_print(page, report, mountpoint);
    member_table_print(page, report, style);
    if (buffer && fclose(buffer) == 0)
        page_wrap(out, text, style.width);
    free(text);
    render_damage(out, report);
}
