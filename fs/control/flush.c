/* Has the kernel write a volume's dirty pages. */
#include "fs/control/flush.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/control/message.h"
#include "fs/control/mounts.h"
#include <sys/stat.h>

#define ROUND_PAUSE (2 * MILLISECOND)
#define QUIET_ROUNDS 3
/* A program that goes on storing never lets the rounds become quiet. */
#define BUSY_ROUNDS 500

struct mapping {
    uint64_t start, end, inode;
    dev_t device;
    bool shared;
    const char *path;
};

/* A line of /proc/PID/maps is "START-END rw-s OFFSET MAJOR:MINOR INODE   PATH". */
static bool parse_mapping(char *line, struct mapping *mapping)
{
    char *at = line;
    line[strcspn(line, "\n")] = '\0';
    mapping->start = strtoull(at, &at, 16);
    mapping->end = *at ? strtoull(at + 1, &at, 16) : 0;
    if (strlen(at) < strlen(" rw-s "))
        return false;
    mapping->shared = at[strlen(" rw-")] == 's';
    strtoull(at + strlen(" rw-s "), &at, 16);
    unsigned major = (unsigned)strtoul(at, &at, 16);
    if (*at != ':')
        return false;
    mapping->device = makedev(major, (unsigned)strtoul(at + 1, &at, 16));
    mapping->inode = strtoull(at, &at, 10);
    mapping->path = at + strspn(at, " ");
    return true;
}

/* Only root may use map_files, which reaches a file wherever it is mounted, or if it is nowhere. */
static int open_mapped(const char *pid, const struct mapping *mapping)
{
    char link[NAME_MAX + 64];
    snprintf(link, sizeof link, "/proc/%s/map_files/%" PRIx64 "-%" PRIx64, pid, mapping->start,
             mapping->end);
    const char *ways[] = {link, mapping->path};
    for (size_t i = 0; i < 2; i++) {
        if (!mounts_is_file(AT_FDCWD, ways[i], mapping->device, mapping->inode))
            continue;
        int file = open(ways[i], O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        if (file >= 0)
            return file;
    }
    return -1;
}

/* Unlike fsync(2), this costs no commit. Before Linux 6.16 it is close(2) that waits. */
static int write_back(int file)
{
    const unsigned all =
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    int error = sync_file_range(file, 0, 0, all) ? -errno : 0;
    return close(file) && !error ? -errno : error;
}

struct search {
    dev_t device;
    int missed, error;
};

static void flush_mapped(struct search *search, const char *pid)
{
    char path[NAME_MAX + 16], *line = NULL;
    snprintf(path, sizeof path, "/proc/%s/maps", pid);
    FILE *maps = fopen(path, "re");
    if (!maps)
        return;
    for (size_t room = 0; getline(&line, &room, maps) > 0;) {
        struct mapping mapping;
        if (!parse_mapping(line, &mapping) || !mapping.shared || mapping.device != search->device)
            continue;
        int file = open_mapped(pid, &mapping);
        int error = file < 0 ? 0 : write_back(file);
        search->missed += file < 0 && !strstr(mapping.path, " (deleted)");
        search->error = search->error ? search->error : error;
    }
    free(line);
    fclose(maps);
}

typedef void descriptor_fn(struct search *search, int folder, const char *name);

static void visit_open(struct search *search, const char *pid, descriptor_fn *visit)
{
    char path[NAME_MAX + 16];
    snprintf(path, sizeof path, "/proc/%s/fd", pid);
    DIR *descriptors = opendir(path);
    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        struct mount_identity found;
        if (!mounts_identify(dirfd(descriptors), entry->d_name, &found) &&
            found.device == search->device && found.regular)
            visit(search, dirfd(descriptors), entry->d_name);
    }
    closedir(descriptors);
}

static int visit_processes(dev_t device, bool mapped, descriptor_fn *visit)
{
    struct search search = {.device = device};
    DIR *processes = opendir("/proc");
    if (!processes)
        return -errno;
    for (const struct dirent *entry; (entry = readdir(processes));) {
        if (!isdigit((unsigned char)entry->d_name[0]))
            continue;
        if (mapped)
            flush_mapped(&search, entry->d_name);
        if (visit)
            visit_open(&search, entry->d_name, visit);
    }
    closedir(processes);
    return search.error ? search.error : search.missed;
}

static void flush_open(struct search *search, int folder, const char *name)
{
    int file = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    int error = file < 0 ? 0 : write_back(file);
    search->missed += file < 0 && errno != ENOENT;
    search->error = search->error ? search->error : error;
}

int flush_files(dev_t device, bool open_too)
{
    return visit_processes(device, true, open_too ? flush_open : NULL);
}

/* By its path too, for only a lookup tells the kernel of a new generation. */
static void refresh_open(struct search *search, int folder, const char *name)
{
    (void)search;
    char path[PATH_MAX] = "";
    struct stat status;
    if (readlinkat(folder, name, path, sizeof path - 1) > 0) {
        char *note = strstr(path, " (deleted)"); /* of a name that the kernel has dropped */
        if (note)
            *note = '\0';
        stat(path, &status);
    }
    fstatat(folder, name, &status, 0);
}

void flush_refresh(dev_t device)
{
    visit_processes(device, false, refresh_open);
}

static int sync_until_quiet(int root)
{
    struct message_writebacks before = {0}, now;
    int error = 0;
    for (int quiet = 0, busy = 0; quiet < QUIET_ROUNDS && busy < BUSY_ROUNDS; before = now) {
        if (syncfs(root) && !error)
            error = -errno;
        clock_sleep(ROUND_PAUSE);
        /* A daemon of an earlier version keeps no count. */
        if (ioctl(root, MESSAGE_WRITEBACKS_IOCTL, &now))
            return errno == ENOTTY ? error : -errno;
        bool more = now.begun != before.begun;
        busy += more;
        quiet = more || now.ended != now.begun ? 0 : quiet + 1;
    }
    return error;
}

int flush_mount(int root)
{
    struct mount_identity mount;
    int result = mounts_identify(root, "", &mount);
    if (!result)
        result = flush_files(mount.device, false);
    int error = sync_until_quiet(root);
    return result < 0 ? result : error;
}
