/* What the kernel and fstab say of a mount. Nothing here sends the daemon a request. */
#ifndef FS_CONTROL_MOUNTS_H
#define FS_CONTROL_MOUNTS_H

#include <limits.h>
#include <sys/types.h>

#include "fs/volume/volume.h"

#define MOUNTS_SUBTYPE "clrgc"

struct mount_entry {
    char source[PATH_MAX], target[PATH_MAX];
    uid_t uid; /* of who mounted it */
    gid_t gid;
};

/* `path` must be the mount point of a volume. */
int mounts_find(const char *path, struct mount_entry *entry, struct problem *why);

/* The options that fstab has for that mount point, or "defaults". */
void mounts_fstab_options(const char *target, char options[PATH_MAX]);

/* The device of what is mounted at `target`. */
int mounts_device(const char *target, dev_t *device);

/* Opens the mount's read-ahead setting in sysfs, which goes away with the last of its mounts. */
int mounts_open_read_ahead(const char *target, int flags);

#endif
