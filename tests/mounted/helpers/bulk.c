/*
 * Makes one kind of call thousands of times, which would take a shell too long.
 *
 *   bulk symlinks FOLDER COUNT  makes links 0, 1, ..., each filling a page of the database
 *   bulk files FOLDER COUNT     makes empty files 0, 1, ...
 *   bulk lengthen FOLDER COUNT  renames those to the longest names
 *   bulk touch FOLDER COUNT     sets the times of every second one
 *   bulk punch FILE COUNT       punches out the first half of each of its first COUNT KiB
 *   bulk clone FILE COUNT       doubles it with copy_file_range
 *   bulk fsync FILE COUNT       syncs it, with a short rest in between
 *
 * It stops at the first call that fails.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

struct step {
    int handle; /* of the folder or the file */
    long index;
    char name[24]; /* the index, in decimal */
};

static int make_symlink(const struct step *step)
{
    char target[3901];
    snprintf(target, sizeof target, "%03900ld", step->index);
    return symlinkat(target, step->handle, step->name);
}

static int make_file(const struct step *step)
{
    return mknodat(step->handle, step->name, S_IFREG | 0644, 0);
}

static int lengthen(const struct step *step)
{
    char longer[NAME_MAX + 1];
    snprintf(longer, sizeof longer, "%0*ld", NAME_MAX, step->index);
    return renameat(step->handle, step->name, step->handle, longer);
}

static int touch(const struct step *step)
{
    return step->index % 2 ? 0 : utimensat(step->handle, step->name, NULL, AT_SYMLINK_NOFOLLOW);
}

static int punch(const struct step *step)
{
    return fallocate(step->handle, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, step->index * 1024,
                     512);
}

static int double_by_cloning(const struct step *step)
{
    off_t size = lseek(step->handle, 0, SEEK_END), from = 0, to = size;
    while (from < size)
        if (copy_file_range(step->handle, &from, step->handle, &to, (size_t)(size - from), 0) <= 0)
            return -1;
    return 0;
}

static int sync_and_rest(const struct step *step)
{
    struct statvfs space;
    return fsync(step->handle) || fstatvfs(step->handle, &space) || usleep(2000);
}

static const struct kind {
    const char *name;
    int mode;
    int (*call)(const struct step *step);
} kinds[] = {
    {"symlinks", O_RDONLY, make_symlink}, {"files", O_RDONLY, make_file},
    {"lengthen", O_RDONLY, lengthen},     {"touch", O_RDONLY, touch},
    {"punch", O_WRONLY, punch},           {"clone", O_RDWR, double_by_cloning},
    {"fsync", O_RDONLY, sync_and_rest},
};

static int repeat(const struct kind *kind, const char *path, long count)
{
    struct step step = {.handle = open(path, kind->mode)};
    int failed = step.handle < 0;
    for (; step.index < count && !failed; step.index++) {
        snprintf(step.name, sizeof step.name, "%ld", step.index);
        failed = kind->call(&step) != 0;
    }
    if (failed)
        perror(path);
    return failed;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 4 && i < sizeof kinds / sizeof *kinds; i++)
        if (strcmp(argv[1], kinds[i].name) == 0)
            return repeat(&kinds[i], argv[2], strtol(argv[3], NULL, 10));
    fputs("usage: bulk KIND PATH COUNT\n", stderr);
    return 2;
}
