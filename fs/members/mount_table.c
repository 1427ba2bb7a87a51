/* Reads /proc/self/mountinfo, whose device numbers, unlike st_dev, are one for each filesystem. */
#include "fs/members/mount_table.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "fs/members/sysfs.h"

enum {
    FIELD_ID,
    FIELD_PARENT,
    FIELD_DEVICE,
    FIELD_ROOT,
    FIELD_POINT,
    FIELDS
};

struct mount_row {
    uint64_t parent, filesystem;
    unsigned root_depth, point_depth;
    char source[HARDWARE_TEXT_MAX];
};

/* It follows the type, which follows a dash. The kernel writes odd bytes in octal. */
static void parse_source(const char *rest, char source[HARDWARE_TEXT_MAX])
{
    const char *at = rest ? strstr(rest, " - ") : NULL;
    if (!at || !(at = strchr(at + strlen(" - "), ' ')))
        return;
    at++;
    for (size_t length = 0; *at && *at != ' ' && length < HARDWARE_TEXT_MAX - 1; length++) {
        bool octal = at[0] == '\\' && strspn(at + 1, "01234567") >= 3;
        source[length] = (char)(octal ? (at[1] & 7) << 6 | (at[2] & 7) << 3 | (at[3] & 7) : *at);
        at += octal ? 4 : 1;
    }
}

static bool parse(char *line, uint64_t id, struct mount_row *row)
{
    char *fields[FIELDS], *minor;
    for (size_t i = 0; i < FIELDS; i++)
        if (!(fields[i] = strsep(&line, " ")))
            return false;
    unsigned major = (unsigned)strtoul(fields[FIELD_DEVICE], &minor, 10);
    if (strtoull(fields[FIELD_ID], NULL, 10) != id || *minor != ':')
        return false;
    *row = (struct mount_row){
        .parent = strtoull(fields[FIELD_PARENT], NULL, 10),
        .filesystem = makedev(major, (unsigned)strtoul(minor + 1, NULL, 10)),
        .root_depth = io_folders_in(fields[FIELD_ROOT]),
        .point_depth = io_folders_in(fields[FIELD_POINT]),
    };
    parse_source(line, row->source);
    return true;
}

static bool find(FILE *table, uint64_t id, struct mount_row *row)
{
    char *line = NULL;
    size_t size = 0;
    bool found = false;
    rewind(table);
    while (!found && getline(&line, &size, table) > 0)
        found = parse(line, id, row);
    free(line);
    return found;
}

static bool find_holder(FILE *table, int folder, const char *path, struct mount_row *row)
{
    struct statx status;
    return !statx(folder, path, AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_MNT_ID, &status) &&
           status.stx_mask & STATX_MNT_ID && find(table, status.stx_mnt_id, row);
}

/* btrfs has a number of its own, and only its source leads to the device. */
static void describe(const struct mount_row *row, struct hardware *hardware)
{
    struct stat node;
    *hardware = (struct hardware){0};
    memcpy(hardware->device, row->source, sizeof hardware->device);
    if (major(row->filesystem))
        sysfs_describe(row->filesystem, hardware);
    else if (strncmp(row->source, "/dev/", strlen("/dev/")) == 0 && !stat(row->source, &node) &&
             S_ISBLK(node.st_mode))
        sysfs_describe(node.st_rdev, hardware);
}

void mount_table_locate(int folder, struct io_place *place)
{
    FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return;
    struct mount_row own, other;
    if (find_holder(table, folder, "", &own)) {
        place->filesystem = own.filesystem;
        describe(&own, &place->hardware);
        place->depth = own.root_depth + io_folders_in(place->path) - own.point_depth;
        place->beneath = find(table, own.parent, &other) ? other.filesystem : own.filesystem;
        if (find_holder(table, AT_FDCWD, "/", &other))
            place->system = other.filesystem == own.filesystem;
    }
    fclose(table);
}

/* The device numbers catch what the attribute does not: kernels before 5.8, and subvolumes. */
int mount_table_find(struct io_place *place)
{
    struct statx here;
    memcpy(place->mount, place->path, sizeof place->mount);
    if (statx(AT_FDCWD, place->mount, AT_STATX_DONT_SYNC, 0, &here))
        return -errno;
    while (place->mount[1] && !(here.stx_attributes & STATX_ATTR_MOUNT_ROOT)) {
        char parent[IO_PATH_MAX];
        struct statx above;
        memcpy(parent, place->mount, sizeof parent);
        char *slash = strrchr(parent, '/');
        slash[slash == parent] = '\0';
        if (statx(AT_FDCWD, parent, AT_STATX_DONT_SYNC, 0, &above))
            return -errno;
        if (above.stx_dev_major != here.stx_dev_major || above.stx_dev_minor != here.stx_dev_minor)
            break;
        memcpy(place->mount, parent, sizeof parent);
        here = above;
    }
    return 0;
}
