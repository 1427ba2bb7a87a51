/* The clrgc program: its command line. */
#include <errno.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"
#include "fs/programs/commands.h"
#include "fs/programs/follow.h"
#include "fs/programs/program.h"
#include "fs/programs/snapshot_commands.h"

static const struct program program = {
    "Usage: clrgc status [--json] [--timeout SECONDS] MOUNTPOINT\n"
    "       clrgc wait|metrics [--timeout SECONDS] MOUNTPOINT\n"
    "       clrgc sync|scrub MOUNTPOINT\n"
    "       clrgc compact [--recompress] MOUNTPOINT\n"
    "       clrgc replace [--force] MOUNTPOINT MEMBER [NEW]\n"
    "       clrgc add [--force] [--metadata] MOUNTPOINT DIR\n"
    "       clrgc remove MOUNTPOINT MEMBER\n"
    "       clrgc convert MOUNTPOINT --code msr|rgc [-n N] [-k K] [-d D]\n"
    "       clrgc snapshot create|delete|rollback MOUNTPOINT NAME\n"
    "       clrgc snapshot list [--json] MOUNTPOINT\n"
    "       clrgc snapshot diff MOUNTPOINT OLD [NEW]\n"
    "       clrgc snapshot auto MOUNTPOINT [--hourly|--daily|--weekly|--monthly N]...\n"
    "\n"
    "These return when their work is done:\n"
    "  status   show the volume's condition, and what to do next\n"
    "  wait     wait until it is healthy, with no healing or moving left\n"
    "  sync     make everything written so far durable\n"
    "  scrub    verify every shard, label and mirror, and mend them\n"
    "  compact  give the space of dead data back, or also compress old data\n"
    "  snapshot keep all files as they are now, under .clrgc-snapshots/NAME\n"
    "  metrics  print the status for Prometheus\n"
    "\n"
    "These start work in the background:\n"
    "  replace  fill the empty directory NEW, or one at its own path, in place of a member\n"
    "  add      take one more directory, and even out the members\n"
    "  remove   move a member's shards to the others, and let it go\n"
    "  convert  rewrite the volume in another layout\n"
    "\n"
    "MEMBER is a path, or an id from status. --force takes a directory even if it lies\n"
    "on the filesystem beneath the members' mount points. --metadata takes it for a mirror\n"
    "of the metadata and no data, as suits an SSD.\n"
    "\n"
    "Exits with 0 on success, 1 if status or wait finds redundancy reduced or status a\n"
    "member out, and 2 if data is lost or the command fails.\n",
    REPORT_TROUBLE,
};

static const struct option long_flags[] = {
    {"json", no_argument, NULL, 'j'},
    {"force", no_argument, NULL, 'F'},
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

static const struct command {
    const char *name, *action; /* one word, or two */
    int (*run)(const struct command_line *line);
    const char *flags;
    int least, most; /* words after the mount point */
    bool paths;      /* they are */
} commands[] = {
    {"status", NULL, command_status, "jt", 0, 0, false},
    {"wait", NULL, command_wait, "t", 0, 0, false},
    {"sync", NULL, command_sync, "", 0, 0, false},
    {"scrub", NULL, command_scrub, "", 0, 0, false},
    {"compact", NULL, command_compact, "R", 0, 0, false},
    {"metrics", NULL, command_metrics, "t", 0, 0, false},
    {"replace", NULL, command_replace, "F", 1, 2, true},
    {"add", NULL, command_add, "FM", 1, 1, true},
    {"remove", NULL, command_remove, "", 1, 1, true},
    {"convert", NULL, command_convert, "cnkd", 0, 0, false},
    {"snapshot", "create", command_snapshot_create, "", 1, 1, false},
    {"snapshot", "delete", command_snapshot_delete, "", 1, 1, false},
    {"snapshot", "rollback", command_snapshot_rollback, "", 1, 1, false},
    {"snapshot", "list", command_snapshot_list, "j", 0, 0, false},
    {"snapshot", "diff", command_snapshot_diff, "", 1, 2, false},
    {"snapshot", "auto", command_snapshot_auto, "0123", 0, 0, false},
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
    while ((flag = program_next_flag(&program, argc, argv, "n:k:d:hV", long_flags)) != -1) {
        if (!strchr(seen, flag))
            seen[strlen(seen)] = (char)flag;
        line->json |= flag == 'j';
        line->metadata |= flag == 'M';
        line->force |= flag == 'F';
        line->recompress |= flag == 'R';
        if (flag >= '0' && flag < '0' + PERIODS)
            read_count(optarg, &line->schedule.kept[flag - '0']);
        else if (flag == 't' && !units_parse_duration(optarg, &line->timeout_ms))
            program_misused(&program, "--timeout takes a whole number of seconds");
        else if (strchr("cnkd", flag) && layout_parse_flag(&line->layout, flag, optarg, &why))
            program_misused(&program, why.text);
    }
    return seen;
}

static int find_command(int count, char **words, const char *flags, const struct command **found,
                        struct problem *why)
{
    if (count == 0)
        return problem_set(why, -EINVAL, "name a command");
    for (size_t i = 0; i < COUNT(commands); i++) {
        const struct command *command = *found = &commands[i];
        if (strcmp(command->name, words[0]) != 0 ||
            (command->action && (count < 2 || strcmp(command->action, words[1]) != 0)))
            continue;
        count -= command->action ? 3 : 2;
        if (count < command->least || count > command->most)
            return problem_set(why, -EINVAL, "wrong number of arguments for %s", words[0]);
        if (flags[strspn(flags, command->flags)])
            return problem_set(why, -EINVAL, "a flag does not go with %s", words[0]);
        if (command->run == command_convert && !strchr(flags, 'c'))
            return problem_set(why, -EINVAL, "convert needs --code");
        return 0;
    }
    if (strcmp(words[0], "snapshot") == 0)
        return problem_set(why, -EINVAL,
                           "snapshot takes create, delete, rollback, list, diff or auto");
    return problem_set(why, -EINVAL, "unknown command '%s'", words[0]);
}

int main(int argc, char **argv)
{
    static struct command_line line = {.timeout_ms = FOLLOW_FOREVER};
    const struct command *command = commands;
    struct problem why;
    for (size_t period = 0; period < PERIODS; period++)
        line.schedule.kept[period] = MESSAGE_UNCHANGED;
    const char *flags = read_flags(argc, argv, &line);
    if (find_command(argc - optind, argv + optind, flags, &command, &why))
        program_misused(&program, why.text);

    char **volume = argv + optind + (command->action ? 2 : 1);
    line.words = volume + 1;
    line.count = (size_t)(argv + argc - line.words);
    int error = mounts_find(*volume, &line.mount, &why);
    for (size_t i = 0; !error && command->paths && i < line.count; i++)
        error = paths_absolute(line.words[i], line.paths[i], &why);
    if (!error)
        error = client_become_owner(&line.mount, &why);
    int code = error ? command_abort(command->run, *volume, &why) : command->run(&line);
    if (fflush(stdout) || ferror(stdout)) {
        escape_complain("cannot write the output: %s", strerror(errno));
        return REPORT_TROUBLE;
    }
    return code;
}
