#include "fs/control/mounts.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "fs/control/paths.h"

/* A line holds two paths, in which a byte may take four. */
#define LINE_BYTES (10 * PATH_MAX)

struct table_line {
    struct mntent fields;
    char bytes[LINE_BYTES];
};

static bool next_line_for(FILE *table, const char *target, struct table_line *line)
{
    while (getmntent_r(table, &line->fields, line->bytes, sizeof line->bytes))
        if (strcmp(line->fields.mnt_dir, target) == 0)
            return true;
    return false;
}

static unsigned id_option(const struct mntent *fields, const char *name)
{
    const char *option = hasmntopt(fields, name);
    return option ? (unsigned)strtoul(option + strlen(name) + 1, NULL, 10) : 0;
}

int mounts_find(const char *path, struct mount_entry *entry, struct problem *why)
{
    /* With a trailing slash, realpath() would ask the daemon, which may be dead. */
    char absolute[IO_PATH_MAX];
    int error = paths_absolute(path, absolute, why);
    if (error)
        return error;
    if (!realpath(absolute, entry->target))
        return problem_set(why, -errno, "%s: %s", path, strerror(errno));

    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return problem_set(why, -errno, "/proc/self/mounts: %s", strerror(errno));
    struct table_line line;
    bool ours = false;
    while (next_line_for(table, entry->target, &line)) { /* the last one is on top */
        ours = strcmp(line.fields.mnt_type, "fuse." MOUNTS_SUBTYPE) == 0;
        snprintf(entry->source, sizeof entry->source, "%s", line.fields.mnt_fsname);
        entry->uid = id_option(&line.fields, "user_id");
        entry->gid = id_option(&line.fields, "group_id");
    }
    endmntent(table);
    return ours ? 0 : problem_set(why, -EINVAL, "no clrgc volume is mounted at %s", path);
}

void mounts_fstab_options(const char *target, char options[PATH_MAX])
{
    struct table_line line;
    FILE *table = setmntent("/etc/fstab", "re");
    bool found = table && next_line_for(table, target, &line);
    snprintf(options, PATH_MAX, "%s", found ? line.fields.mnt_opts : "defaults");
    if (table)
        endmntent(table);
}

int mounts_device(const char *target, dev_t *device)
{
    struct statx found;
    if (statx(AT_FDCWD, target, AT_STATX_DONT_SYNC, 0, &found))
        return -errno;
    *device = makedev(found.stx_dev_major, found.stx_dev_minor);
    return 0;
}

int mounts_open_read_ahead(const char *target, int flags)
{
    dev_t device = 0;
    int error = mounts_device(target, &device);
    if (error)
        return error;
    char path[64];
    snprintf(path, sizeof path, "/sys/class/bdi/%u:%u/read_ahead_kb", major(device), minor(device));
    int file = open(path, flags | O_CLOEXEC);
    return file < 0 ? -errno : file;
}
