/* What each command on snapshots asks and prints. */
#include "fs/programs/snapshot_commands.h"

#include <errno.h>
#include <string.h>
#include <time.h>

#include "fs/control/escape.h"
#include "fs/control/flush.h"
#include "fs/control/units.h"
#include "fs/programs/follow.h"
#include "fs/programs/render.h"

static int ask_about_names(const struct command_line *line, struct message *message, bool flush,
                           json_t **reply, struct problem *why)
{
    *reply = NULL;
    for (size_t i = 0; i < line->count; i++)
        if (strlen(line->words[i]) > FILES_NAME_MAX)
            return problem_set(why, -ENAMETOOLONG, "a snapshot's name has at most %d bytes",
                               FILES_NAME_MAX);
    message->name = line->words[0];
    message->new_name = line->count > 1 ? line->words[1] : NULL;
    return (flush ? client_flush_and_ask : client_ask)(&line->mount, message, reply, why);
}

static void warn_if_hidden(const struct command_line *line, json_t *report)
{
    if (report_flag(report, "snapshots.hidden"))
        escape_complain("%s/%s is a file of yours: rename it to reach the snapshots",
                        line->mount.target, FILES_SNAPSHOTS_NAME);
}

int command_snapshot_create(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    int error = ask_about_names(line, &(struct message){.verb = MESSAGE_SNAPSHOT_CREATE}, true,
                                &report, &why);
    warn_if_hidden(line, report);
    return command_conclude(report, error, &why, 0);
}

/* The sync gives the space back, so that it is there when the command returns. */
int command_snapshot_delete(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    int error = ask_about_names(line, &(struct message){.verb = MESSAGE_SNAPSHOT_DELETE}, false,
                                &report, &why);
    if (!error)
        error = follow_deletion(&line->mount, &report, &why);
    if (!error) {
        json_decref(report);
        error = command_ask(line, MESSAGE_SYNC, &report, &why);
    }
    return command_conclude(report, error, &why, 0);
}

int command_snapshot_rollback(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    dev_t device;
    int error = ask_about_names(line, &(struct message){.verb = MESSAGE_SNAPSHOT_ROLLBACK}, true,
                                &report, &why);
    if (*report_text(report, "undo")) {
        if (!mounts_device(line->mount.target, &device))
            flush_refresh(device);
        printf("Rolled back%s. To undo that, run:\n  clrgc snapshot rollback ",
               error ? ", but the work is unfinished: see clrgc status" : "");
        escape_print(stdout, ESCAPE_SHELL, line->mount.target);
        putchar(' ');
        escape_print(stdout, ESCAPE_SHELL, report_text(report, "undo"));
        putchar('\n');
    }
    return command_conclude(report, error, &why, 0);
}

static void print_snapshot(json_t *snapshot)
{
    printf("%-19s  %9s  %-8s  ", units_date(report_number(snapshot, "taken")).text,
           units_size(report_number(snapshot, "own_bytes")).text,
           report_flag(snapshot, "scheduled") ? "schedule" : "hand");
    escape_print(stdout, ESCAPE_TERMINAL, report_text(snapshot, "name"));
    putchar('\n');
}

int command_snapshot_list(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    int error = command_ask(line, MESSAGE_SNAPSHOTS, &report, &why);
    json_t *list = report_get(report, "list");
    if (!error && line->json) {
        command_print_json(list);
    } else if (!error) {
        puts(json_array_size(list) ? "TAKEN                    FREES  BY        NAME"
                                   : "There is no snapshot.");
        for (size_t i = 0; i < json_array_size(list); i++)
            print_snapshot(json_array_get(list, i));
    }
    warn_if_hidden(line, report);
    return command_conclude(report, error, &why, 0);
}

static void print_change(json_t *change)
{
    printf("%s\t", report_text(change, "change"));
    if (*report_text(change, "old_path")) {
        escape_print(stdout, ESCAPE_TERMINAL, report_text(change, "old_path"));
        putchar('\t');
    }
    escape_print(stdout, ESCAPE_TERMINAL, report_text(change, "path"));
    putchar('\n');
}

int command_snapshot_diff(const struct command_line *line)
{
    struct message message = {.verb = MESSAGE_SNAPSHOT_DIFF};
    for (bool flush = line->count == 1;; flush = false) {
        json_t *reply;
        struct problem why;
        int error = ask_about_names(line, &message, flush, &reply, &why);
        json_t *changes = report_get(reply, "changes"), *next = report_get(reply, "next");
        for (size_t i = 0; i < json_array_size(changes); i++)
            print_change(json_array_get(changes, i));
        if (error || !next || ferror(stdout))
            return command_conclude(reply, error, &why, 0);
        message.place =
            (struct diff_place){report_number(next, "inode"), report_number(next, "stage"),
                                report_number(next, "cookie")};
        json_decref(reply);
    }
}

int command_snapshot_auto(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    struct message message = {.verb = MESSAGE_STATUS, .schedule = line->schedule};
    for (size_t i = 0; i < PERIODS; i++)
        message.verb =
            line->schedule.kept[i] == MESSAGE_UNCHANGED ? message.verb : MESSAGE_SCHEDULE;
    int error = client_ask(&line->mount, &message, &report, &why);
    if (!error)
        puts(render_schedule(stdout, "The schedule keeps ", report)
                 ? "."
                 : "No snapshots are scheduled.");
    return command_conclude(report, error, &why, 0);
}
