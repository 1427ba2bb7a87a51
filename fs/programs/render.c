/* Prints a report for people, with advice. */
#include "fs/programs/render.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/units.h"

#define MAX_PATH_COLUMN 60

bool render_is_terminal(FILE *out)
{
    const char *terminal = getenv("TERM");
    return isatty(fileno(out)) && !(terminal && strcmp(terminal, "dumb") == 0);
}

bool render_wants_colour(FILE *out)
{
    const char *no_colour = getenv("NO_COLOR");
    return render_is_terminal(out) && !(no_colour && *no_colour);
}

static void heading(FILE *out, const char *name)
{
    fprintf(out, "%11s%s ", name, *name ? ":" : " ");
}

/* Prints a string of the report between two of ours, unless it is empty. */
static void print_text(FILE *out, const char *before, const char *text, const char *after)
{
    if (*text == '\0')
        return;
    fputs(before, out);
    escape_print(out, ESCAPE_TERMINAL, text);
    fputs(after, out);
}

static void print_state(FILE *out, json_t *object, enum report_verdict verdict, bool colour)
{
    static const char *const colours[] = {"\033[32m", "\033[33m", "\033[1;31m"};
    print_text(out, colour ? colours[verdict] : "", report_text(object, "state"),
               colour ? "\033[0m" : "");
}

static struct phrase size_of(json_t *object, const char *keys)
{
    return units_size(report_number(object, keys));
}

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
    heading(out, "");
    fprintf(out, "%s each, %u on metadata members", size_of(report, "metadata_bytes").text, fast);
    if (members_with(report, "trailing", "trailing"))
        fprintf(out, "; one more trails by %" PRIu64 " s",
                report_number(report, "trailing_us") / 1000000);
    fputc('\n', out);
}

static void print_margin(FILE *out, json_t *report)
{
    json_int_t can_lose = json_integer_value(report_get(report, "can_lose"));
    heading(out, "redundancy");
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
        heading(out, "");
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
        heading(out, "compression");
        fprintf(out, "%.2fx, which saves %s; ",
                json_number_value(report_get(report, "compression.ratio")),
                size_of(report, "compression.saved_bytes").text);
        if (level)
            fprintf(out, "zstd:%" PRIu64 " for new data\n", level);
        else
            fputs("off for new data\n", out);
    }
    if (count) {
        heading(out, "snapshots");
        fprintf(out, "%" PRIu64 ", which hold %s of deleted or overwritten data\n", count,
                size_of(report, "snapshots.held_bytes").text);
    }
    if (render_schedule(out, "   schedule: ", report))
        fputc('\n', out);
}

static void print_summary(FILE *out, json_t *report, bool colour)
{
    heading(out, "volume");
    print_text(out, "", report_text(report, "label"), ", ");
    print_text(out, "id ", report_text(report, "id"), "");
    fputs(report_flag(report, "mounted_read_only") ? ", mounted read-only\n" : "\n", out);

    heading(out, "state");
    print_state(out, report, report_alarm(report), colour);
    print_text(out, ": ", report_text(report, "reason"), "");
    if (report_state_is(report, STATUS_HEALTHY) && report_members_out(report) > 0)
        fputs(", but not all members are there", out);
    fputs(report_number(report, "damaged_file_count") ? ", with damaged files\n" : "\n", out);
    print_margin(out, report);

    heading(out, "code");
    print_text(out, "", report_text(report, "code.name"), " ");
    fprintf(out, "(%" PRIu64 ",%" PRIu64 ",%" PRIu64 ")\n", report_number(report, "code.n"),
            report_number(report, "code.k"), report_number(report, "code.d"));
    heading(out, "space");
    fprintf(out, "%s free of %s%s\n", size_of(report, "available_bytes").text,
            size_of(report, "total_bytes").text, report_flag(report, "full") ? ", full" : "");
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
    fprintf(out, "%u%% of %s", render_percent(task), units_size(total).text);
    if (done == 0 || elapsed_ms == 0)
        return;
    uint64_t rate = done / elapsed_ms * 1000 + done % elapsed_ms * 1000 / elapsed_ms;
    fprintf(out, ", %s/s", units_size(rate).text);
    if (total > done && rate > 0)
        fprintf(out, ", %s left", units_duration((total - done + rate - 1) / rate).text);
}

static void print_tasks(FILE *out, json_t *report)
{
    for (enum task_kind kind = 0; kind < TASK_KINDS; kind++) {
        json_t *task = report_task(report, kind);
        if (report_flag(task, "active")) {
            heading(out, report_tasks[kind]);
            render_progress(out, task);
            fputc('\n', out);
        } else if (kind == TASK_SCRUB && report_number(task, "runs") > 0) {
            heading(out, "last scrub");
            fprintf(out, "checked %s in %s\n", size_of(task, "done_bytes").text,
                    units_duration(report_number(task, "elapsed_ms") / 1000).text);
        }
    }
    if (report_number(report, "unmerged_bytes")) {
        heading(out, "to merge");
        fprintf(out, "%s in small stripes, in idle time\n", size_of(report, "unmerged_bytes").text);
    }

    json_t *last = report_get(report, "last_repair");
    double rebuilt = (double)report_number(last, "rebuilt_bytes");
    if (rebuilt == 0)
        return;
    heading(out, report_flag(report_task(report, TASK_REPAIR), "active") ? "" : "last repair");
    fprintf(out, "read %s to rebuild %s (%.2fx); Reed-Solomon would read %s (%.2fx)\n",
            size_of(last, "read_bytes").text, size_of(last, "rebuilt_bytes").text,
            (double)report_number(last, "read_bytes") / rebuilt,
            size_of(last, "reed_solomon_bytes").text,
            (double)report_number(last, "reed_solomon_bytes") / rebuilt);
}

static bool shares_its_path(json_t *report, json_t *member)
{
    char path[IO_PATH_MAX];
    report_path(member, path);
    return report_members_at(report, path) > 1;
}

/* Leaves the command's line open. */
static void begin_step(FILE *out, const char *sentence, const char *verb, const char *mountpoint)
{
    heading(out, "next");
    fprintf(out, "%s\n", sentence);
    heading(out, "");
    fprintf(out, "clrgc %s ", verb);
    escape_print(out, ESCAPE_SHELL, mountpoint);
}

static void print_step(FILE *out, const char *sentence, const char *verb, const char *mountpoint)
{
    begin_step(out, sentence, verb, mountpoint);
    fputc('\n', out);
}

/* Prints the argument that names this member and no other. */
static void print_member_word(FILE *out, json_t *report, json_t *member)
{
    char path[IO_PATH_MAX];
    report_path(member, path);
    fputc(' ', out);
    escape_print(out, ESCAPE_SHELL,
                 shares_its_path(report, member) ? report_text(member, "id") : path);
}

static void advise_replacing(FILE *out, json_t *report, json_t *member, const char *mountpoint)
{
    bool shared = shares_its_path(report, member);
    begin_step(out,
               shared ? "bring the member back, or mount an empty disk at a new DIRECTORY and run"
                      : "bring the member back, or put an empty disk at its path and run",
               "replace", mountpoint);
    print_member_word(out, report, member);
    fputs(shared ? " DIRECTORY\n" : "\n", out);
}

static void advise_forgetting(FILE *out, json_t *report, json_t *member, const char *mountpoint)
{
    begin_step(out,
               report_flag(member, "metadata")
                   ? "a metadata member is out; bring it back or replace it or, to forget it, run"
                   : "the others have taken a lost member's share; to forget it, run",
               "remove", mountpoint);
    print_member_word(out, report, member);
    fputc('\n', out);
}

static void print_advice(FILE *out, const char *sentence)
{
    heading(out, "next");
    fprintf(out, "%s\n", sentence);
}

static json_t *find_out_member(json_t *report, bool spared)
{
    json_t *members = report_get(report, "members");
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        if (report_member_is_out(member) && report_flag(member, "spared") == spared)
            return member;
    }
    return NULL;
}

static void print_next(FILE *out, json_t *report, const char *mountpoint)
{
    json_t *lost = find_out_member(report, false), *spared = find_out_member(report, true);
    bool failed = report_state_is(report, STATUS_FAILED);
    bool sound = report_alarm(report) == REPORT_HEALTHY && !*report_text(report, "reason");
    if (failed && lost)
        print_advice(out, "bring the missing members back, or copy out what is left (-o rescue)");
    else if (report_flag(report, "mounted_read_only"))
        print_advice(out, sound ? "nothing to do" : "mount it read-write, so that it can heal");
    else if (lost)
        advise_replacing(out, report, lost, mountpoint);
    else if (!failed && report_flag(report, "snapshots.rolling_back") &&
             report_state_is(report, STATUS_READ_ONLY))
        print_step(out, "mend the cause above, and the rollback ends by itself; see also",
                   "snapshot list", mountpoint);
    else if (failed || report_state_is(report, STATUS_READ_ONLY))
        print_advice(out, "mend the cause above; if writes do not resume, unmount and mount again");
    else if (report_number(report, "damaged_file_count") > 0)
        print_step(out, "restore or delete the damaged files, then run", "scrub", mountpoint);
    else if (report_flag(report, "full") && report_number(report, "snapshots.count"))
        print_step(
            out, "the volume is full, and snapshots hold space: delete some, or add a member; see",
            "snapshot list", mountpoint);
    else if (report_flag(report, "full"))
        print_advice(out, "the volume is full: delete files, or add a member");
    else if (!report_flag(report, "settled"))
        print_step(out, "work is going on in the background; to follow it, run", "wait",
                   mountpoint);
    else if (spared)
        advise_forgetting(out, report, spared, mountpoint);
    else if (*report_text(report, "reason"))
        print_advice(out,
                     "mend the cause above; where room is short, delete files or add a member");
    else
        print_advice(out, sound ? "nothing to do" : "make room on the members, or add one");
}

/* In columns, taking each character for one. */
static int path_width(json_t *member)
{
    char *shown = escape_copy(ESCAPE_TERMINAL, report_text(member, "path"));
    int width = 0;
    for (const char *at = shown; at && *at; at++)
        width += (*at & 0xc0) != 0x80;
    free(shown);
    return width;
}

static void print_member(FILE *out, json_t *member, int column, bool colour)
{
    static const char *const notes[] = {"metadata", "mirror", "trailing", "draining",
                                        "slow",     "full",   "spared"};
    const char *state = report_text(member, "state");
    bool out_of_use = report_member_is_out(member);
    bool online = strcmp(state, report_member_states[STATUS_ONLINE]) == 0;
    int padding = column - path_width(member);

    print_text(out, "  ", report_text(member, "path"), "");
    fprintf(out, "%*s  ", padding > 0 ? padding : 0, "");
    print_state(out, member,
                online       ? REPORT_HEALTHY
                : out_of_use ? REPORT_TROUBLE
                             : REPORT_REDUCED,
                colour);
    fprintf(out, "%*s %9s %9s %6" PRIu64 " %6" PRIu64, 10 - (int)strnlen(state, 10), "",
            size_of(member, "shard_bytes").text,
            out_of_use ? "-" : size_of(member, "free_bytes").text,
            report_number(member, "checksum_errors"), report_number(member, "io_errors"));
    print_text(out, "  ", report_text(member, "id"), "");
    const char *separator = "  ";
    for (size_t i = 0; i < COUNT(notes); i++) {
        if (report_flag(member, notes[i])) {
            fprintf(out, "%s%s", separator, notes[i]);
            separator = ", ";
        }
    }
    print_text(out, separator, report_text(member, "reason"), "");
    fputc('\n', out);
}

static void print_members(FILE *out, json_t *report, bool colour)
{
    json_t *members = report_get(report, "members"), *ignored = report_get(report, "ignored");
    int column = (int)strlen("MEMBER");
    for (size_t i = 0; i < json_array_size(members); i++) {
        int width = path_width(json_array_get(members, i));
        if (width > column && width <= MAX_PATH_COLUMN)
            column = width;
    }
    fprintf(out, "\n  %-*s  %-10s %9s %9s %6s %6s  ID\n", column, "MEMBER", "STATE", "SHARDS",
            "FREE", "CKSUM", "I/O");
    for (size_t i = 0; i < json_array_size(members); i++)
        print_member(out, json_array_get(members, i), column, colour);

    if (json_array_size(ignored) > 0)
        fputs("\nIgnored directories:\n", out);
    for (size_t i = 0; i < json_array_size(ignored); i++) {
        print_text(out, "  ", report_text(json_array_get(ignored, i), "path"), "");
        print_text(out, ": ", report_text(json_array_get(ignored, i), "reason"), "");
        fputc('\n', out);
    }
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
        print_text(out, "  ", report_text(json_array_get(files, i), ""), "\n");
}

void render_status(FILE *out, json_t *report, const char *mountpoint, bool colour)
{
    print_summary(out, report, colour);
    print_tasks(out, report);
    print_next(out, report, mountpoint);
    print_members(out, report, colour);
    render_damage(out, report);
}
