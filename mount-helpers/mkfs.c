/* mkfs.clrgc: its command line. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"
#include "fs/programs/mkfs.h"
#include "fs/programs/program.h"

static const struct program program = {
    "Usage: mkfs.clrgc --code msr|rgc [-n N] [-k K] [-d D] [--label NAME]\n"
    "                  [--metadata DIR]... [--dry-run] [--force] DIR...\n"
    "\n"
    "Makes a volume on empty directories, normally one on each disk.\n"
    "Without --code, it compares the layouts that fit them.\n"
    "\n"
    "  --code CODE     msr, which loses no space to cheap repair, or rgc\n"
    "  -n N            members that a stripe spans; the default is all of them\n"
    "  -k K            members that suffice to read: any N-K can be lost\n"
    "  -d D            members that a repair reads from: more of them read less in all\n"
    "  --label NAME    a name for status and metrics\n"
    "  --metadata DIR  a member for a mirror of the metadata and no data, as on an SSD\n"
    "  --dry-run       check and show everything, but change nothing\n"
    "  --force         erase a clrgc volume that is in the directories\n",
    2,
};

static const struct option long_flags[] = {
    {"code", required_argument, NULL, 'c'},     {"label", required_argument, NULL, 'L'},
    {"metadata", required_argument, NULL, 'M'}, {"dry-run", no_argument, NULL, 'N'},
    {"force", no_argument, NULL, 'F'},          PROGRAM_OPTIONS,
};

static int take_paths(struct volume_blueprint *wish, char **arguments, struct problem *why)
{
    static char storage[VOLUME_MAX_MEMBERS][IO_PATH_MAX];
    static const char *paths[VOLUME_MAX_MEMBERS];
    wish->paths = paths;
    for (size_t i = wish->path_count; *arguments; wish->path_count = ++i) {
        if (i == VOLUME_MAX_MEMBERS)
            return problem_set(why, -E2BIG, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
        int error = paths_absolute(*arguments++, storage[i], why);
        if (error)
            return error;
        paths[i] = storage[i];
    }
    return 0;
}

int main(int argc, char **argv)
{
    struct volume_blueprint wish = {.io = io_posix(), .uid = geteuid(), .gid = getegid()};
    struct problem why;
    static char *metadata[VOLUME_MAX_MEMBERS + 1];
    bool dry_run = false;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, "n:k:d:hV", long_flags)) != -1) {
        if (flag == 'L')
            wish.name = optarg;
        else if (flag == 'M' && wish.metadata_count < VOLUME_MAX_MEMBERS)
            metadata[wish.metadata_count++] = optarg;
        else if (flag == 'M')
            program_misused(&program, "there are too many metadata members");
        else if (flag == 'N')
            dry_run = true;
        else if (flag == 'F')
            wish.force = true;
        else if (layout_parse_flag(&wish.layout, flag, optarg, &why))
            program_misused(&program, why.text);
    }
    if (optind == argc)
        program_misused(&program, "name the directories");

    bool has_code = wish.layout.family != 0;
    int error = take_paths(&wish, argv + optind, &why);
    if (!error)
        error = take_paths(&wish, metadata, &why);
    if (!error)
        error = has_code ? mkfs_make(&wish, dry_run, &why) : mkfs_compare(&wish, &why);
    if (!error && !has_code && !dry_run)
        error = problem_set(&why, -EINVAL, "nothing was made: choose a layout with --code");
    if (error)
        escape_complain("%s", why.text);
    return error ? EXIT_FAILURE : EXIT_SUCCESS;
}
