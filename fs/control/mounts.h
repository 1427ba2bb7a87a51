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

/* Visits each mounted volume once. A result other than 0 stops it. */
typedef int mounts_visit_fn(void *context, const struct mount_entry *entry, dev_t device);
int mounts_list(mounts_visit_fn *visit, void *context);

struct fstab_line {
    char options[PATH_MAX];
    int dump, pass;
};

/* That of a volume with that mount point, if there is one. */
bool mounts_fstab_line(const char *target, struct fstab_line *found);

/* The device of what is mounted at `target`. */
int mounts_device(const char *target, dev_t *device);

/* What a path leads to. A device's number is used again once all its mounts are gone. */
struct mount_identity {
    dev_t device;
    uint64_t mount, inode;
    bool regular;
};

/* `path` starts from the descriptor `at`, and is empty for that itself. */
int mounts_identify(int at, const char *path, struct mount_identity *identity);
bool mounts_is_file(int at, const char *path, dev_t device, uint64_t inode);

/*
 * Finds where that mount is now: at `target`, or else wherever it was moved, which then replaces
 * `target`. Fails if it is detached or covered. With `any`, another mount of its root will do.
 */
bool mounts_locate(const struct mount_identity *root, bool any, char target[PATH_MAX]);

/* Unmounts through fusermount3, for a plain user. Its complaints go to stderr. */
bool mounts_detach_as_user(const char *target, bool lazy);

/* Opens the mount's read-ahead setting in sysfs, which goes away with the last of its mounts. */
int mounts_open_read_ahead(const char *target, int flags);

#endif
