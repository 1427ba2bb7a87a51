/* How an operation on files gets at the metadata. */
#ifndef FS_VOLUME_ACCESS_H
#define FS_VOLUME_ACCESS_H

#include "fs/volume/volume.h"
#include "meta/meta.h"

enum access {
    ACCESS_READ,
    ACCESS_NOTE,   /* as ACCESS_FREE, but also in memory alone while the volume takes no writes */
    ACCESS_FREE,   /* deletes, or keeps the database at its size: it works on a full volume */
    ACCESS_CHANGE, /* may grow it by chance: on a full volume it works until that adds up */
    ACCESS_GROW,
    ACCESS_CREATE, /* and may insert one inode */
};

/*
 * Takes the volume's lock, or fails without it: -EROFS, -ENOSPC or -EIO. All that is changed until
 * access_end() lands in one commit. Check first and change afterwards, for there is no rollback,
 * and take no more than access_step() extents at a time.
 */
int access_begin(struct volume *volume, enum access access, struct meta **meta);

#define ACCESS_MAX_STEP 32

/* Fewer where the commits must be small. */
int access_step(struct volume *volume);

/* Unlocks and returns `result`. An error after a change stops the volume: half is never kept. */
int access_end(struct volume *volume, int result);

/* Tells the kernel's references to inodes; the volume's lock guards it. */
struct references *access_references(struct volume *volume);

/* Whether a read should bring atime up to date. */
bool access_keeps_atime(struct volume *volume);

#endif
