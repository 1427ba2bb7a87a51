/* Reads the table of mounts. */
#include "fs/control/mounts.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/paths.h"
#include "fs/files/files.h"

#define FUSERMOUNT_TIMEOUT_MS 300000
#define MAX_TOLD_APART 1024 /* volumes, of which a bind mount is not listed again */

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

static bool is_ours(const struct mntent *fields)
{
    return strcmp(fields->mnt_type, "fuse." MOUNTS_SUBTYPE) == 0;
}

static void describe(const struct mntent *fields, struct mount_entry *entry)
{
    snprintf(entry->source, sizeof entry->source, "%s", fields->mnt_fsname);
    entry->uid = id_option(fields, "user_id");
    entry->gid = id_option(fields, "group_id");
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
        ours = is_ours(&line.fields);
        describe(&line.fields, entry);
    }
    endmntent(table);
    return ours ? 0 : problem_set(why, -EINVAL, "no clrgc volume is mounted at %s", path);
}

bool mounts_fstab_line(const char *target, struct fstab_line *found)
{
    struct table_line line;
    char path[IO_PATH_MAX], resolved[PATH_MAX];
    FILE *table = setmntent("/etc/fstab", "re");
    bool matches = false;
    while (table && !matches && getmntent_r(table, &line.fields, line.bytes, sizeof line.bytes))
        matches = (strstr(line.fields.mnt_type, MOUNTS_SUBTYPE) &&
                   !paths_join("/", line.fields.mnt_dir, path, &(struct problem){""})) &&
                  (strcmp(path, target) == 0 ||
                   (realpath(path, resolved) && strcmp(resolved, target) == 0));
    if (matches) {
        snprintf(found->options, sizeof found->options, "%s", line.fields.mnt_opts);
        found->dump = line.fields.mnt_freq;
        found->pass = line.fields.mnt_passno;
    }
    if (table)
        endmntent(table);
    return matches;
}

/* The kernel shows of another user's mount only the device, and inode 0. */
static bool is_first_root(const char *target, dev_t *seen, size_t *count, dev_t *device)
{
    struct mount_identity found = {0};
    if (mounts_identify(AT_FDCWD, target, &found) || found.inode > FILES_ROOT)
        return false;
    for (size_t i = 0; i < *count; i++)
        if (seen[i] == found.device)
            return false;
    *device = found.device;
    if (*count < MAX_TOLD_APART)
        seen[(*count)++] = found.device;
    return true;
}

int mounts_list(mounts_visit_fn *visit, void *context)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return -errno;
    struct table_line line;
    struct mount_entry entry;
    dev_t seen[MAX_TOLD_APART], device;
    int result = 0;
    for (size_t count = 0;
         !result && getmntent_r(table, &line.fields, line.bytes, sizeof line.bytes);) {
        if (!is_ours(&line.fields) || !is_first_root(line.fields.mnt_dir, seen, &count, &device))
            continue;
        describe(&line.fields, &entry);
        snprintf(entry.target, sizeof entry.target, "%s", line.fields.mnt_dir);
        result = visit(context, &entry, device);
    }
    endmntent(table);
    return result;
}

int mounts_identify(int at, const char *path, struct mount_identity *identity)
{
    struct statx found;
    if (statx(at, path, AT_STATX_DONT_SYNC | AT_EMPTY_PATH, 0, &found))
        return -errno;
    *identity = (struct mount_identity){
        .device = makedev(found.stx_dev_major, found.stx_dev_minor),
        .mount = found.stx_mask & STATX_MNT_ID ? found.stx_mnt_id : 0,
        .inode = found.stx_ino,
        .regular = S_ISREG(found.stx_mode),
    };
    return 0;
}

int mounts_device(const char *target, dev_t *device)
{
    struct mount_identity found = {0};
    int error = mounts_identify(AT_FDCWD, target, &found);
    *device = found.device;
    return error;
}

bool mounts_is_file(int at, const char *path, dev_t device, uint64_t inode)
{
    struct mount_identity found = {0};
    return !mounts_identify(at, path, &found) && found.device == device && found.inode == inode;
}

static bool shows(const char *target, const struct mount_identity *root, bool any)
{
    struct mount_identity found = {0};
    return !mounts_identify(AT_FDCWD, target, &found) && found.device == root->device &&
           (any ? found.inode == FILES_ROOT : found.mount == root->mount);
}

bool mounts_locate(const struct mount_identity *root, bool any, char target[PATH_MAX])
{
    if (shows(target, root, any))
        return true;
    struct table_line line;
    FILE *table = setmntent("/proc/self/mounts", "re");
    bool found = false;
    while (table && !found && getmntent_r(table, &line.fields, line.bytes, sizeof line.bytes))
        found = is_ours(&line.fields) && shows(line.fields.mnt_dir, root, any);
    if (found)
        snprintf(target, PATH_MAX, "%s", line.fields.mnt_dir);
    if (table)
        endmntent(table);
    return found;
}

bool mounts_detach_as_user(const char *target, bool lazy)
{
    char *words[] = {"fusermount3", lazy ? "-uz" : "-u", "--", (char *)target, NULL};
    pid_t child;
    int error = posix_spawnp(&child, words[0], NULL, NULL, words, environ);
    if (error)
        escape_complain("cannot run fusermount3: %s", strerror(error));
    return !error && child_wait(child, FUSERMOUNT_TIMEOUT_MS) == 0;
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
