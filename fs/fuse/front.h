/* The FUSE front: turns the kernel's requests into calls of fs/files/files.h. */
#ifndef FS_FUSE_FRONT_H
#define FS_FUSE_FRONT_H

#define FUSE_USE_VERSION 312

#include <fuse_lowlevel.h>
#include <stdatomic.h>

#include "fs/volume/volume.h"

/* The largest read or write that the kernel sends. */
#define FRONT_REQUEST_MAX (1U << 20)

struct control;

/*
 * The session's userdata. Zero it and fill in the first group before the loop starts. The mount
 * needs default_permissions, for the front checks no permission itself.
 */
struct front {
    struct volume *volume;
    struct fuse_session *session;
    struct control *control; /* the state of the admin commands */
    uid_t owner;             /* who mounted */

    atomic_uint_fast64_t last_handle; /* each open of a directory has its own fh, from 1 up */
    bool silent_open;                 /* the kernel can open files without asking */
};

extern const struct fuse_lowlevel_ops front_operations;

#endif
