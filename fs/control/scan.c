/* Walks the tops of filesystems, and sorts the labels that it finds by volume. */
#include "fs/control/scan.h"

#include <argz.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/control/child.h"
#include "fs/control/mounts.h"

#define AT_ONCE 64
#define MAX_NAMES 10000 /* of one directory */

/* What a child writes for each copy of a label. Its bytes follow. */
struct sighting {
    char path[IO_PATH_MAX];
    uint64_t device, inode, length;
    bool trusted;
};

static void tell_label(int folder, const char *path, const char *name, FILE *answer)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    struct stat status;
    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) || !S_ISREG(status.st_mode))
        return;
    int file = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    if (file < 0)
        return;
    ssize_t length =
        fstat(file, &status) || !S_ISREG(status.st_mode) ? -1 : read(file, bytes, sizeof bytes);
    close(file);
    struct sighting sighting = {"", status.st_dev, status.st_ino, (uint64_t)length,
                                status.st_uid == 0 || status.st_uid == geteuid()};
    if (length <= 0 || fstat(folder, &status))
        return;
    sighting.inode = status.st_ino;
    snprintf(sighting.path, sizeof sighting.path, "%s", path);
    fwrite(&sighting, sizeof sighting, 1, answer);
    fwrite(bytes, (size_t)length, 1, answer);
}

/* Those are walked by children of their own. */
static bool is_mount_point(int folder, const char *name)
{
    struct statx status;
    return statx(folder, name, AT_NO_AUTOMOUNT | AT_SYMLINK_NOFOLLOW | AT_STATX_DONT_SYNC, 0,
                 &status) ||
           status.stx_attributes & (STATX_ATTR_MOUNT_ROOT | STATX_ATTR_AUTOMOUNT);
}

/* It closes the folder. */
/* NOLINTNEXTLINE(misc-no-recursion): SCAN_DEPTH bounds it */
static void walk(int folder, const char *path, unsigned depth, FILE *answer)
{
    if (folder < 0)
        return;
    tell_label(folder, path, member_labels[0], answer);
    tell_label(folder, path, member_labels[1], answer);
    DIR *entries = depth ? fdopendir(folder) : NULL;
    if (!entries) {
        close(folder);
        return;
    }
    const struct dirent *entry;
    for (unsigned count = 0; count < MAX_NAMES && (entry = readdir(entries)); count++) {
        char inner[IO_PATH_MAX];
        const char *name = entry->d_name;
        if ((entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN) && strcmp(name, ".") != 0 &&
            strcmp(name, "..") != 0 && !is_mount_point(folder, name) &&
            snprintf(inner, sizeof inner, "%s/%s", path[1] ? path : "", name) < IO_PATH_MAX)
            walk(openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), inner, depth - 1,
                 answer);
    }
    closedir(entries);
}

struct search {
    struct child child;
    const char *path;
    unsigned depth;
};

static int search_in_child(const void *context, FILE *answer)
{
    const struct search *search = context;
    if (strlen(search->path) < IO_PATH_MAX)
        walk(open(search->path, O_RDONLY | O_DIRECTORY), search->path, search->depth, answer);
    return 0;
}

struct sorting {
    struct scan *scan;
    struct problem *why;
    uint64_t hang_ms;
    char *seen; /* an argz vector of devices and inodes, with the path that first led there */
    size_t seen_length;
    struct label label;
};

/* A bind mount shows a directory under another path. */
static int is_alias(struct sorting *sorting, const struct sighting *sighting)
{
    char line[IO_PATH_MAX + 48];
    size_t key = (size_t)snprintf(line, sizeof line, "%jx:%jx:", (uintmax_t)sighting->device,
                                  (uintmax_t)sighting->inode);
    for (const char *seen = NULL; (seen = argz_next(sorting->seen, sorting->seen_length, seen));)
        if (strncmp(seen, line, key) == 0)
            return strcmp(seen + key, sighting->path) != 0;
    snprintf(line + key, sizeof line - key, "%s", sighting->path);
    return -argz_add(&sorting->seen, &sorting->seen_length, line);
}

static int sort_in(struct sorting *sorting, const struct sighting *sighting, const uint8_t *bytes)
{
    const struct label *label = &sorting->label;
    int result = label_decode(bytes, sighting->length, &sorting->label);
    if (result == -EPROTO)
        paths_add(&sorting->scan->too_new, sighting->path, sorting->why);
    if (result)
        return 0;
    if ((result = is_alias(sorting, sighting)))
        return error_of(result);
    struct scanned_volume **link = &sorting->scan->volumes, *volume;
    while ((volume = *link) &&
           (volume->trusted != sighting->trusted ||
            memcmp(volume->label.volume, label->volume, sizeof label->volume) != 0))
        link = &volume->next;
    if (!volume && !(volume = calloc(1, sizeof *volume)))
        return -ENOMEM;
    if (!*link || label_compare(label, &volume->label) > 0)
        volume->label = *label;
    *link = volume;
    volume->trusted = sighting->trusted;
    label_volume_id(label, volume->id);
    if (volume->directories.count == VOLUME_MAX_PATHS)
        return 0;
    volume->members[volume->directories.count] = label->member;
    return paths_add(&volume->directories, sighting->path, sorting->why);
}

static int finish_search(struct sorting *sorting, struct search *search, uint64_t timeout_ms)
{
    char *answer;
    size_t length;
    struct sighting sighting;
    int error = child_finish(&search->child, timeout_ms, &answer, &length);
    if (error == -ETIMEDOUT) {
        paths_add(&sorting->scan->silent, search->path, sorting->why);
        return 0;
    }
    for (size_t at = 0; !error && length - at >= sizeof sighting; at += sighting.length) {
        memcpy(&sighting, answer + at, sizeof sighting);
        at += sizeof sighting;
        error = sighting.length > length - at ? -EIO
                                              : sort_in(sorting, &sighting, (uint8_t *)answer + at);
    }
    free(answer);
    return error;
}

/* The roots are an argz vector. */
static int search_all(struct sorting *sorting, char *roots, size_t length, unsigned depth)
{
    int error = 0;
    for (const char *path = argz_next(roots, length, NULL); path && !error;) {
        struct search searches[AT_ONCE];
        size_t count = 0;
        for (; path && !error && count < AT_ONCE; path = argz_next(roots, length, path)) {
            searches[count] = (struct search){.path = path, .depth = depth};
            error = child_start(&searches[count].child, search_in_child, &searches[count]);
            count += !error;
        }
        uint64_t start = clock_now();
        for (size_t i = 0; i < count; i++) {
            int result = finish_search(sorting, &searches[i],
                                       less(sorting->hang_ms, (clock_now() - start) / MILLISECOND));
            error = error ? error : result;
        }
    }
    return error;
}

static bool may_hold_members(const struct mntent *fields)
{
    static const char *const never[] = {
        "autofs",     "binfmt_misc", "bpf",      "cgroup",   "cgroup2", "configfs",
        "debugfs",    "devpts",      "devtmpfs", "efivarfs", "fusectl", "hugetlbfs",
        "mqueue",     "nfsd",        "nsfs",     "proc",     "pstore",  "rpc_pipefs",
        "securityfs", "selinuxfs",   "squashfs", "sysfs",    "tracefs",
    };
    for (size_t i = 0; i < COUNT(never); i++)
        if (strcmp(fields->mnt_type, never[i]) == 0)
            return false;
    return strcmp(fields->mnt_type, "fuse." MOUNTS_SUBTYPE) != 0;
}

static int list_roots(const struct paths *directories, char **roots, size_t *length)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return -errno;
    int error = 0;
    for (size_t i = 0; !error && i < directories->count; i++)
        error = -argz_add(roots, length, directories->items[i]);
    for (const struct mntent *fields; !error && (fields = getmntent(table));) {
        bool wanted = !directories->count;
        for (size_t i = 0; i < directories->count; i++)
            wanted |= paths_within(fields->mnt_dir, directories->items[i]);
        if (wanted && may_hold_members(fields))
            error = -argz_add(roots, length, fields->mnt_dir);
    }
    endmntent(table);
    return error;
}

static int list_last_paths(const struct scan *scan, char **roots, size_t *length)
{
    int error = 0;
    for (const struct scanned_volume *volume = scan->volumes; volume; volume = volume->next) {
        FOR_EACH (seat, label_seats(&volume->label, ROLES_TAKEN)) {
            const char *path = volume->label.seats[seat].path;
            if (!error && volume->trusted && *path == '/' && !scan_volume_at(scan, path) &&
                !paths_has(&scan->silent, path))
                error = -argz_add(roots, length, path);
        }
    }
    return error;
}

int scan_run(const struct paths *directories, uint64_t hang_ms, struct scan *scan,
             struct problem *why)
{
    struct sorting *sorting = calloc(1, sizeof *sorting);
    if (!sorting)
        return problem_set(why, -ENOMEM, "out of memory");
    sorting->scan = scan;
    sorting->why = why;
    sorting->hang_ms = hang_ms;
    int error = 0;
    for (int round = 0; !error && round < 2; round++) {
        char *roots = NULL;
        size_t length = 0;
        error = round ? list_last_paths(scan, &roots, &length)
                      : list_roots(directories, &roots, &length);
        if (!error)
            error = search_all(sorting, roots, length, round ? 0 : SCAN_DEPTH);
        free(roots);
    }
    free(sorting->seen);
    free(sorting);
    return error ? problem_set(why, error, "cannot look for volumes: %s", strerror(-error)) : 0;
}

void scan_free(struct scan *scan)
{
    for (struct scanned_volume *volume; (volume = scan->volumes); free(volume)) {
        scan->volumes = volume->next;
        paths_free(&volume->directories);
    }
    paths_free(&scan->silent);
    paths_free(&scan->too_new);
}

const struct scanned_volume *scan_volume_at(const struct scan *scan, const char *path)
{
    const struct scanned_volume *volume = scan->volumes;
    while (volume && !paths_has(&volume->directories, path))
        volume = volume->next;
    return volume;
}
