/* The clrgc program: its command line. */
#include <errno.h>
#include <string.h>

#include "config.h"
#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"
#include "fs/control/suggest.h"
#include "fs/programs/commands.h"
#include "fs/programs/finding_commands.h"
#include "fs/programs/follow.h"
#include "fs/programs/iostat.h"
#include "fs/programs/lookup.h"
#include "fs/programs/program.h"
#include "fs/programs/reshape_commands.h"
#include "fs/programs/snapshot_commands.h"
#include "fs/programs/steering_commands.h"

static const struct program program = {
    "Usage: clrgc list|status [--json] [--timeout TIME]\n"
    "       clrgc scan [--json] [--timeout TIME] [DIR...]\n"
    "       clrgc status [--json] [--timeout TIME] VOLUME\n"
    "       clrgc wait|metrics [--timeout TIME] VOLUME\n"
    "       clrgc history [--json] VOLUME\n"
    "       clrgc iostat VOLUME [SECONDS [COUNT]]\n"
    "       clrgc sync|scrub VOLUME\n"
    "       clrgc compact [--recompress] VOLUME\n"
    "       clrgc pause|resume|cancel VOLUME [JOB]\n"
    "       clrgc set VOLUME [OPTION=VALUE...]\n"
    "       clrgc replace [--force] VOLUME MEMBER [NEW]\n"
    "       clrgc add [--force] [--metadata] [--dry-run] VOLUME DIR...\n"
    "       clrgc remove VOLUME MEMBER\n"
    "       clrgc convert VOLUME [--code msr|rgc] [-n N] [-k K] [-d D]\n"
    "       clrgc snapshot create|delete|rollback VOLUME NAME\n"
    "       clrgc snapshot list [--json] VOLUME\n"
    "       clrgc snapshot diff VOLUME OLD [NEW]\n"
    "       clrgc snapshot auto VOLUME [--hourly|--daily|--weekly|--monthly N]...\n"
    "\n"
    "These show:\n"
    "  list     the volumes that are mounted\n"
    "  scan     the volumes on the disks, with the line that mounts each\n"
    "  status   a volume's condition, and what to do next\n"
    "  metrics  the same for Prometheus\n"
    "  history  its last commands and events\n"
    "  iostat   the rates and latency of each member\n"
    "\n"
    "These return when their work is done:\n"
    "  wait     wait until it is healthy, with no healing or moving left\n"
    "  sync     make everything written so far durable\n"
    "  scrub    verify every shard, label and mirror, and mend them\n"
    "  compact  give the space of dead data back, or also compress old data\n"
    "  snapshot keep all files as they are now, under .clrgc-snapshots/NAME\n"
    "  set      change options of mount.clrgc, until the unmount\n"
    "\n"
    "These start work in the background, and steer it:\n"
    "  replace  fill the directory NEW, or one at its own path, in place of a member\n"
    "  add      take more directories, and even out the members\n"
    "  remove   move a member's shards to the others, and let it go\n"
    "  convert  rewrite the volume in another layout\n"
    "  pause    hold a JOB: repair, drain, rebalance, convert, compact or scrub\n"
    "  resume   let it go on\n"
    "  cancel   end it; a drain keeps its member, and a convert goes back\n"
    "\n"
    "VOLUME is a mount point, any path inside one, or a label. MEMBER is a path, or\n"
    "an id from status. --force takes a directory even if it lies on the filesystem\n"
    "beneath the members' mount points. --metadata takes it for a mirror of the\n"
    "metadata and no data, as suits an SSD.\n"
    "\n"
    "Exits with 0 on success, 1 if status or wait finds redundancy reduced or status\n"
    "a member out, and 2 if data is lost or the command fails.\n",
    REPORT_TROUBLE,
};

static const struct option long_flags[] = {
    {"json", no_argument, NULL, 'j'},
    {"force", no_argument, NULL, 'f'},
    {"dry-run", no_argument, NULL, 'N'},
    {"metadata", no_argument, NULL, 'M'},
    {"timeout", required_argument, NULL, 't'},
    {"code", required_argument, NULL, 'c'},
    {"recompress", no_argument, NULL, 'R'},
    {"hourly", required_argument, NULL, '0' + PERIOD_HOUR},
    {"daily", required_argument, NULL, '0' + PERIOD_DAY},
    {"weekly", required_argument, NULL, '0' + PERIOD_WEEK},
    {"monthly", required_argument, NULL, '0' + PERIOD_MONTH},
    PROGRAM_OPTIONS,
};

#define ANY VOLUME_MAX_MEMBERS

enum takes {
    VOLUME = 1 << 0, /* as its first word */
    PATHS = 1 << 1,  /* as the others */
};

/* Of two with one name, the first that fits is taken. */
static const struct command {
    const char *name, *action; /* one word, or two */
    int (*run)(const struct command_line *line);
    const char *flags;
    int least, most; /* words after the volume */
    unsigned takes;
} commands[] = {
    {"list", NULL, command_list, "jt", 0, 0, 0},
    {"scan", NULL, command_scan, "jt", 0, ANY, PATHS},
    {"status", NULL, command_status_of_all, "jt", 0, 0, 0},
    {"status", NULL, command_status, "jt", 0, 0, VOLUME},
    {"wait", NULL, command_wait, "t", 0, 0, VOLUME},
    {"sync", NULL, command_sync, "", 0, 0, VOLUME},
    {"scrub", NULL, command_scrub, "", 0, 0, VOLUME},
    {"compact", NULL, command_compact, "R", 0, 0, VOLUME},
    {"metrics", NULL, command_metrics, "t", 0, 0, VOLUME},
    {"history", NULL, command_history, "j", 0, 0, VOLUME},
    {"iostat", NULL, command_iostat, "", 0, 2, VOLUME},
    {"pause", NULL, command_pause, "", 0, 1, VOLUME},
    {"resume", NULL, command_resume, "", 0, 1, VOLUME},
    {"cancel", NULL, command_cancel, "", 0, 1, VOLUME},
    {"set", NULL, command_set, "", 0, ANY, VOLUME},
    {"replace", NULL, command_replace, "f", 1, 2, VOLUME | PATHS},
    {"add", NULL, command_add, "fMN", 1, ANY, VOLUME | PATHS},
    {"remove", NULL, command_remove, "", 1, 1, VOLUME | PATHS},
    {"convert", NULL, command_convert, "cnkd", 0, 0, VOLUME},
    {"snapshot", "create", command_snapshot_create, "", 1, 1, VOLUME},
    {"snapshot", "delete", command_snapshot_delete, "", 1, 1, VOLUME},
    {"snapshot", "rollback", command_snapshot_rollback, "", 1, 1, VOLUME},
    {"snapshot", "list", command_snapshot_list, "j", 0, 0, VOLUME},
    {"snapshot", "diff", command_snapshot_diff, "", 1, 2, VOLUME},
    {"snapshot", "auto", command_snapshot_auto, "0123", 0, 0, VOLUME},
};

static void read_count(const char *text, unsigned *count)
{
    *count = 0;
    if (strcmp(text, "0") != 0 && (!units_parse_count(text, count) || *count > SCHEDULE_MAX_KEPT))
        program_misused(&program, "a schedule keeps from 0 to 250 snapshots of each kind");
}

/* Returns the flags that were given, as a string. */
static const char *read_flags(int argc, char **argv, struct command_line *line)
{
    static char seen[32];
    struct problem why;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, "n:k:d:fhV", long_flags)) != -1) {
        if (!strchr(seen, flag))
            seen[strlen(seen)] = (char)flag;
        line->json |= flag == 'j';
        line->metadata |= flag == 'M';
        line->force |= flag == 'f';
        line->dry_run |= flag == 'N';
        line->recompress |= flag == 'R';
        if (flag >= '0' && flag < '0' + PERIODS)
            read_count(optarg, &line->schedule.kept[flag - '0']);
        else if (flag == 't' && !units_parse_duration(optarg, &line->timeout_ms))
            program_misused(&program, "--timeout takes a time, such as 90 or 10min");
        else if (strchr("cnkd", flag) && layout_parse_flag(&line->layout, flag, optarg, &why))
            program_misused(&program, why.text);
    }
    return seen;
}

static int refuse_command(int count, char **words, struct problem *why)
{
    bool of_snapshots = strcmp(words[0], "snapshot") == 0;
    const char *typed = !of_snapshots ? words[0] : count > 1 ? words[1] : "";
    struct suggestion suggestion = {.typed = typed, .length = strlen(typed)};
    for (size_t i = 0; i < COUNT(commands); i++)
        if (!of_snapshots || commands[i].action)
            suggest_offer(&suggestion, of_snapshots ? commands[i].action : commands[i].name);
    if (of_snapshots)
        problem_set(why, 0, "snapshot takes create, delete, rollback, list, diff or auto");
    else
        problem_set(why, 0, "unknown command '%s'", typed);
    suggest_append(&suggestion, why);
    return -EINVAL;
}

static int words_before(const struct command *command)
{
    return 1 + (command->action != NULL) + (command->takes & VOLUME ? 1 : 0);
}

static int find_command(int count, char **words, const char *flags, const struct command **found,
                        struct problem *why)
{
    bool known = false;
    if (count == 0)
        return problem_set(why, -EINVAL, "name a command");
    for (size_t i = 0; i < COUNT(commands); i++) {
        const struct command *command = *found = &commands[i];
        if (strcmp(command->name, words[0]) != 0 ||
            (command->action && (count < 2 || strcmp(command->action, words[1]) != 0)))
            continue;
        known = true;
        if (count - words_before(command) < command->least ||
            count - words_before(command) > command->most)
            continue;
        if (flags[strspn(flags, command->flags)])
            return problem_set(why, -EINVAL, "a flag does not go with %s", words[0]);
        if (command->run == command_convert && !*flags)
            return problem_set(why, -EINVAL, "convert needs --code, -n, -k or -d");
        return 0;
    }
    return known ? problem_set(why, -EINVAL, "wrong number of arguments for %s", words[0])
                 : refuse_command(count, words, why);
}

static int run(int argc, char **argv, const char *flags, struct command_line *line)
{
    const struct command *command = commands;
    struct problem why;
    if (argc > 0 && strcmp(argv[0], "help") == 0)
        return fputs(program.help, stdout) < 0;
    if (argc > 0 && strcmp(argv[0], "version") == 0)
        return printf("%s\n", PACKAGE_STRING) < 0;
    if (find_command(argc, argv, flags, &command, &why))
        program_misused(&program, why.text);
    line->words = argv + words_before(command);
    line->count = (size_t)(argc - words_before(command));
    int error = command->takes & VOLUME ? lookup_volume(line->words[-1], &line->mount, &why) : 0;
    for (size_t i = 0; !error && command->takes & PATHS && i < line->count; i++)
        error = paths_absolute(line->words[i], line->paths[i], &why);
    if (!error)
        error = client_become_owner(&line->mount, &why);
    return error ? command_abort(command->run, line->words[-1], &why) : command->run(line);
}

int main(int argc, char **argv)
{
    static struct command_line line = {.timeout_ms = FOLLOW_FOREVER};
    for (size_t period = 0; period < PERIODS; period++)
        line.schedule.kept[period] = MESSAGE_UNCHANGED;
    const char *flags = read_flags(argc, argv, &line);
    int code = run(argc - optind, argv + optind, flags, &line);
    if (fflush(stdout) || ferror(stdout)) {
        escape_complain("cannot write the output: %s", strerror(errno));
        return REPORT_TROUBLE;
    }
    return code;
}
