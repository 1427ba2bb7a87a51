/* What pause, resume, cancel, set and history ask and print. */
#include "fs/programs/steering_commands.h"

#include <errno.h>
#include <string.h>

#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/options.h"
#include "fs/programs/client.h"
#include "fs/programs/follow.h"
#include "fs/programs/fstab.h"
#include "fs/programs/page.h"

static int ask_about_job(const struct command_line *line, enum message_verb verb, json_t **report,
                         struct problem *why)
{
    enum task_kind kind = TASK_KINDS;
    *report = NULL;
    int error = line->count ? report_find_task(line->words[0], &kind, why) : 0;
    return error ? error
                 : client_ask(&line->mount,
                              &(struct message){.verb = verb,
                                                .name = line->count ? report_tasks[kind] : NULL},
                              report, why);
}

static int pause_or_resume(const struct command_line *line, enum message_verb verb,
                           const char *done)
{
    json_t *report;
    struct problem why;
    int error = ask_about_job(line, verb, &report, &why);
    if (!error)
        page_text(stdout, done, report_text(report, "jobs"), ".\n");
    return command_conclude(report, error, &why, 0);
}

int command_pause(const struct command_line *line)
{
    return pause_or_resume(line, MESSAGE_PAUSE, "Paused: ");
}

int command_resume(const struct command_line *line)
{
    return pause_or_resume(line, MESSAGE_RESUME, "Resumed: ");
}

int command_cancel(const struct command_line *line)
{
    json_t *report;
    struct problem why;
    enum task_kind kind = TASK_KINDS;
    int error = ask_about_job(line, MESSAGE_CANCEL, &report, &why);
    if (error || (error = report_find_task(report_text(report, "jobs"), &kind, &why)))
        return command_conclude(report, error, &why, 0);
    if (kind == TASK_DRAIN) {
        command_print_started(line, "Cancelled: the old member stays. A new one that was to "
                                    "replace it gives its shards back.");
        error = fstab_advise(stdout, &line->mount, report, &why);
    } else if (kind == TASK_CONVERT) {
        struct clrgc_layout layout = report_layout(report);
        printf("Cancelled: new data uses %s again. ", layout_name(&layout).text);
        command_print_started(line, "What was converted goes back to that.");
    } else if (!(error = follow_task(&line->mount, kind, &report, &why))) {
        printf("Cancelled: %s.\n", report_tasks[kind]);
    }
    return command_conclude(report, error, &why, 0);
}

/* The daemon checks all but the hook, which may lie on a disk that hangs. */
static int join_options(const struct command_line *line, char list[MESSAGE_MAX_LIST + 1],
                        struct problem *why)
{
    struct mount_options options;
    size_t used = 0;
    for (size_t i = 0; i < line->count && used <= MESSAGE_MAX_LIST; i++)
        used += (size_t)snprintf(list + used, MESSAGE_MAX_LIST + 1 - used, "%s%s", i ? "," : "",
                                 line->words[i]);
    if (used > MESSAGE_MAX_LIST)
        return problem_set(why, -E2BIG, "the options may have at most %d bytes", MESSAGE_MAX_LIST);
    options_default(&options, false);
    int error = options_parse(&options, list, false, why);
    return error ? error : options_check_hook(&options, why);
}

int command_set(const struct command_line *line)
{
    json_t *report = NULL;
    struct problem why;
    char list[MESSAGE_MAX_LIST + 1] = "";
    struct message message = {.verb = line->count ? MESSAGE_SET : MESSAGE_STATUS,
                              .name = line->count ? list : NULL};
    int error = join_options(line, list, &why);
    if (error || (error = client_ask(&line->mount, &message, &report, &why)))
        return command_conclude(report, error, &why, 0);
    page_text(stdout, "The options are: ",
              *report_text(report, "options") ? report_text(report, "options") : "defaults", "\n");
    if (line->count)
        puts("To keep them past an unmount, put them in the fstab line.");
    return command_conclude(report, 0, &why, 0);
}

static void print_entry(json_t *entry)
{
    bool command = strcmp(report_text(entry, "type"), "command") == 0;
    printf("%-19s  %-7s", units_date(report_number(entry, "time")).text,
           command ? "command" : "event");
    page_text(stdout, "  ", report_text(entry, "name"), "");
    page_text(stdout, " ", report_text(entry, "member"), "");
    page_text(stdout, command ? " " : ": ", report_text(entry, "detail"), "");
    putchar('\n');
}

int command_history(const struct command_line *line)
{
    json_t *reply;
    struct problem why;
    int error = command_ask(line, MESSAGE_HISTORY, &reply, &why);
    json_t *list = report_get(reply, "list");
    if (!error && line->json)
        command_print_json(list);
    for (size_t i = 0; !error && !line->json && i < json_array_size(list); i++)
        print_entry(json_array_get(list, i));
    return command_conclude(reply, error, &why, 0);
}
