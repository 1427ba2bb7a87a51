/* What the subcommands do alike. */
#include "fs/programs/command_line.h"

#include "fs/control/escape.h"
#include "fs/control/report.h"

int command_ask(const struct command_line *line, enum message_verb verb, json_t **report,
                struct problem *why)
{
    return client_ask(&line->mount, &(struct message){.verb = verb}, report, why);
}

int command_conclude(json_t *report, int error, const struct problem *why, int code)
{
    json_decref(report);
    if (error)
        escape_complain("%s", why->text);
    return error ? REPORT_TROUBLE : code;
}

/* As ASCII, so that no name can drive the terminal. */
void command_print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(4));
    putchar('\n');
}

void command_print_started(const struct command_line *line, const char *sentence)
{
    printf("%s To wait for the end, run:\n  clrgc wait ", sentence);
    escape_print(stdout, ESCAPE_SHELL, line->mount.target);
    putchar('\n');
}
