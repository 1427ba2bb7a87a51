/* mkfs.clrgc: its command line. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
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
    "Each DIR may be a glob, or a list with colons.\n"
    "Without --code, it compares the layouts that fit them.\n"
    "\n"
    "  --code CODE     msr, which loses no space to cheap repair, or rgc\n"
    "  -n N            members that a stripe spans; the default is all of them\n"
    "  -k K            members that suffice to read: any N-K can be lost\n"
    "  -d D            members that a repair reads from: more of them read less in all\n"
    "  --label NAME    a name to mount it by, and for commands; also -L\n"
    "  --metadata DIR  a member for a mirror of the metadata and no data, as on an SSD\n"
    "  --dry-run       check and show everything, but change nothing\n"
    "  --force         erase a clrgc volume that is in the directories; also -f\n",
    2,
};

static const struct option long_flags[] = {
    {"code", required_argument, NULL, 'c'},     {"label", required_argument, NULL, 'L'},
    {"metadata", required_argument, NULL, 'M'}, {"dry-run", no_argument, NULL, 'N'},
    {"force", no_argument, NULL, 'f'},          PROGRAM_OPTIONS,
};

static int add_path(struct volume_blueprint *wish, const char *path, struct problem *why)
{
    static char storage[VOLUME_MAX_MEMBERS][IO_PATH_MAX];
    static const char *paths[VOLUME_MAX_MEMBERS];
    if (wish->path_count == VOLUME_MAX_MEMBERS)
        return problem_set(why, -E2BIG, "a volume has at most %d members", VOLUME_MAX_MEMBERS);
    wish->paths = paths;
    paths[wish->path_count] = storage[wish->path_count];
    return paths_absolute(path, storage[wish->path_count++], why);
}

/* A word that is the name of something is taken as it is, whatever it holds. */
static int take_word(struct volume_blueprint *wish, const char *word, struct problem *why)
{
    if (!strpbrk(word, ":*?[") || lstat(word, &(struct stat){0}) == 0)
        return add_path(wish, word, why);
    struct directories directories = {0};
    struct volume_options options;
    volume_default_options(&options);
    int error = paths_resolve(word, &directories, &options, why);
    for (size_t i = 0; !error && i < directories.paths.count; i++)
        error = add_path(wish, directories.paths.items[i], why);
    paths_free_directories(&directories);
    return error;
}

static int take_paths(struct volume_blueprint *wish, char **data, char **metadata,
                      struct problem *why)
{
    int error = 0;
    while (!error && *data)
        error = take_word(wish, *data++, why);
    size_t data_count = wish->path_count;
    while (!error && *metadata)
        error = take_word(wish, *metadata++, why);
    wish->metadata_count = wish->path_count - data_count;
    return error;
}

int main(int argc, char **argv)
{
    struct volume_blueprint wish = {.io = io_posix(), .uid = geteuid(), .gid = getegid()};
    struct problem why;
    static char *metadata[VOLUME_MAX_MEMBERS + 1];
    bool dry_run = false;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, "n:k:d:L:fhV", long_flags)) != -1) {
        if (flag == 'L')
            wish.name = optarg;
        else if (flag == 'M' && wish.metadata_count < VOLUME_MAX_MEMBERS)
            metadata[wish.metadata_count++] = optarg;
        else if (flag == 'M')
            program_misused(&program, "there are too many metadata members");
        else if (flag == 'N')
            dry_run = true;
        else if (flag == 'f')
            wish.force = true;
        else if (layout_parse_flag(&wish.layout, flag, optarg, &why))
            program_misused(&program, why.text);
    }
    if (optind == argc)
        program_misused(&program, "name the directories");

    bool has_code = wish.layout.family != 0;
    int error = take_paths(&wish, argv + optind, metadata, &why);
    if (!error)
        error = has_code ? mkfs_make(&wish, dry_run, &why) : mkfs_compare(&wish, &why);
    if (!error && !has_code && !dry_run)
        error = problem_set(&why, -EINVAL, "nothing was made: choose a layout with --code");
    if (error)
        escape_complain("%s", why.text);
    return error ? EXIT_FAILURE : EXIT_SUCCESS;
}
