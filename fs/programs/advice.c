/* Picks the most urgent step, and words the command for it. */
#include "fs/programs/advice.h"

#include "fs/control/escape.h"
#include "fs/programs/page.h"

static bool shares_its_path(json_t *report, json_t *member)
{
    char path[IO_PATH_MAX];
    report_path(member, path);
    return report_members_at(report, path) > 1;
}

/* Leaves the command's line open. */
static void begin_step(FILE *out, const char *sentence, const char *verb, const char *mountpoint)
{
    page_heading(out, "next");
    fprintf(out, "%s\n", sentence);
    page_heading(out, "");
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
    page_heading(out, "next");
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

static bool any_is_paused(json_t *report, enum task_kind first, enum task_kind last)
{
    bool found = false;
    for (enum task_kind kind = first; kind <= last; kind++)
        found |= report_flag(report_task(report, kind), "paused");
    return found;
}

void advice_print(FILE *out, json_t *report, const char *mountpoint)
{
    json_t *lost = find_out_member(report, false), *spared = find_out_member(report, true);
    bool failed = report_state_is(report, STATUS_FAILED);
    bool sound = report_alarm(report) == REPORT_HEALTHY && !*report_text(report, "reason");
    if (failed && lost)
        print_advice(out, "bring the missing members back, or copy out what is left (-o rescue)");
    else if (report_flag(report, "mounted_read_only"))
        print_advice(out, !sound ? "mount it read-write, so that it can heal"
                          : report_flag(report, "full")
                              ? "the volume is full: mount it read-write to make room"
                          : report_flag(report, "scrub_overdue")
                              ? "a scrub is overdue: mount it read-write to run one"
                              : "nothing to do");
    else if (any_is_paused(report, TASK_REPAIR, TASK_REPAIR))
        print_step(out, "redundancy stays reduced while the repair is paused; to go on, run",
                   "resume", mountpoint);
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
    else if (any_is_paused(report, TASK_DRAIN, TASK_SCRUB))
        print_step(out, "a job is paused; to go on, run", "resume", mountpoint);
    else if (!report_flag(report, "settled"))
        print_step(out, "work is going on in the background; to follow it, run", "wait",
                   mountpoint);
    else if (spared)
        advise_forgetting(out, report, spared, mountpoint);
    else if (*report_text(report, "reason"))
        print_advice(out,
                     "mend the cause above; where room is short, delete files or add a member");
    else if (sound && report_flag(report, "scrub_overdue"))
        print_step(out, "a scrub is overdue; run", "scrub", mountpoint);
    else
        print_advice(out, sound ? "nothing to do" : "make room on the members, or add one");
}
