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

static const struct program program = {
    "Usage: clrgc status [--json] [--timeout SECONDS] MOUNTPOINT\n"
    "       clrgc wait|metrics [--timeout SECONDS] MOUNTPOINT\n"
    "       clrgc sync|scrub|compact MOUNTPOINT\n"
    "       clrgc replace [--force] MOUNTPOINT MEMBER [NEW]\n"
    "       clrgc add [--force] [--metadata] MOUNTPOINT DIR\n"
    "       clrgc remove MOUNTPOINT MEMBER\n"
    "       clrgc convert MOUNTPOINT --code msr|rgc [-n N] [-k K] [-d D]\n"
    "\n"
    "These return when their work is done:\n"
    "  status   show the volume's condition, and what to do next\n"
    "  wait     wait until it is healthy, with no healing or moving left\n"
    "  sync     make everything written so far durable\n"
    "  scrub    verify every shard, label and mirror, and mend them\n"
    "  compact  give the space of dead data back\n"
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
    {"json", no_argument, NULL, 'j'},       {"force", no_argument, NULL, 'F'},
    {"metadata", no_argument, NULL, 'M'},   {"timeout", required_argument, NULL, 't'},
    {"code", required_argument, NULL, 'c'}, PROGRAM_OPTIONS,
};

static const struct command {
    const char *name;
    int (*run)(const struct command_line *line);
    const char *flags;
    int least_paths, most_paths; /* after the mount point */
} commands[] = {
    {"status", command_status, "jt", 0, 0},  {"wait", command_wait, "t", 0, 0},
    {"sync", command_sync, "", 0, 0},        {"scrub", command_scrub, "", 0, 0},
    {"compact", command_compact, "", 0, 0},  {"metrics", command_metrics, "t", 0, 0},
    {"replace", command_replace, "F", 1, 2}, {"add", command_add, "FM", 1, 1},
    {"remove", command_remove, "", 1, 1},    {"convert", command_convert, "cnkd", 0, 0},
};

/* Returns the flags that were given, as a string. */
static const char *read_flags(int argc, char **argv, struct command_line *line)
{
    static char seen[16];
    struct problem why;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, "n:k:d:hV", long_flags)) != -1) {
        if (!strchr(seen, flag))
            seen[strlen(seen)] = (char)flag;
        if (flag == 'j')
            line->json = true;
        else if (flag == 'M')
            line->metadata = true;
        else if (flag == 'F')
            line->force = true;
        else if (flag == 't' && !units_parse_duration(optarg, &line->timeout_ms))
            program_misused(&program, "--timeout takes a whole number of seconds");
        else if (flag != 't' && layout_parse_flag(&line->layout, flag, optarg, &why))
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
        if (strcmp(command->name, words[0]) != 0)
            continue;
        if (count - 2 < command->least_paths || count - 2 > command->most_paths)
            return problem_set(why, -EINVAL, "wrong number of arguments for %s", words[0]);
        if (flags[strspn(flags, command->flags)])
            return problem_set(why, -EINVAL, "a flag does not go with %s", words[0]);
        if (command->run == command_convert && !strchr(flags, 'c'))
            return problem_set(why, -EINVAL, "convert needs --code");
        return 0;
    }
    return problem_set(why, -EINVAL, "unknown command '%s'", words[0]);
}

int main(int argc, char **argv)
{
    static struct command_line line = {.timeout_ms = FOLLOW_FOREVER};
    const struct command *command = commands;
    struct problem why;
    const char *flags = read_flags(argc, argv, &line);
    if (find_command(argc - optind, argv + optind, flags, &command, &why))
        program_misused(&program, why.text);

    line.first_word = argv[optind + 2];
    int error = mounts_find(argv[optind + 1], &line.mount, &why);
    for (int i = optind + 2; !error && i < argc; i++)
        error = paths_absolute(argv[i], line.paths[line.path_count++], &why);
    if (!error)
        error = client_become_owner(&line.mount, &why);
    int code = error ? command_abort(command->run, argv[optind + 1], &why) : command->run(&line);
    if (fflush(stdout) || ferror(stdout)) {
        escape_complain("cannot write the output: %s", strerror(errno));
        return REPORT_TROUBLE;
    }
    return code;
}
