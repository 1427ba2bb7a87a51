/* Follows a partition or a mapping down to its disk, and reads that one's attributes. */
#include "fs/members/sysfs.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define MAX_LAYERS 8
#define VPD_HEAD 4

/* Without the blanks that disks pad it with. Returns whether anything is left. */
static bool read_text(int folder, const char *name, size_t skip, char text[HARDWARE_TEXT_MAX])
{
    char bytes[HARDWARE_TEXT_MAX] = "";
    int file = openat(folder, name, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t length = read(file, bytes, sizeof bytes - 1);
    close(file);
    const char *start = length > (ssize_t)skip ? bytes + skip + strspn(bytes + skip, " ") : "";
    size_t kept = strlen(start);
    while (kept && (start[kept - 1] == ' ' || start[kept - 1] == '\n'))
        kept--;
    snprintf(text, HARDWARE_TEXT_MAX, "%.*s", (int)kept, start);
    return kept;
}

/* The one device that this one is a part or a mapping of, or -1. */
static int open_beneath(int folder)
{
    if (faccessat(folder, "partition", F_OK, 0) == 0)
        return openat(folder, "..", O_PATH | O_CLOEXEC);
    int list = openat(folder, "slaves", O_RDONLY | O_DIRECTORY | O_CLOEXEC), count = 0;
    DIR *entries = list < 0 ? NULL : fdopendir(list);
    if (!entries) {
        if (list >= 0)
            close(list);
        return -1;
    }
    char name[NAME_MAX + 1] = "";
    for (const struct dirent *entry; (entry = readdir(entries));)
        if (entry->d_name[0] != '.' && !count++)
            snprintf(name, sizeof name, "%s", entry->d_name);
    int beneath = count == 1 ? openat(list, name, O_PATH | O_CLOEXEC) : -1;
    closedir(entries);
    return beneath;
}

void sysfs_describe(dev_t device, struct hardware *hardware)
{
    char path[64];
    snprintf(path, sizeof path, "/sys/dev/block/%u:%u", major(device), minor(device));
    int folder = open(path, O_PATH | O_CLOEXEC);
    if (folder < 0)
        return;
    for (int layer = 0, beneath; layer < MAX_LAYERS && (beneath = open_beneath(folder)) >= 0;
         layer++) {
        close(folder);
        folder = beneath;
    }
    if (!read_text(folder, "device/model", 0, hardware->model))
        read_text(folder, "device/name", 0, hardware->model);
    /* NVMe and MMC, virtio, and SCSI with SATA and most of USB. */
    if (!read_text(folder, "device/serial", 0, hardware->serial) &&
        !read_text(folder, "serial", 0, hardware->serial))
        read_text(folder, "device/vpd_pg80", VPD_HEAD, hardware->serial);
    close(folder);
}
