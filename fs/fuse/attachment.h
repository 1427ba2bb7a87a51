/*
 * The mount as the kernel has it. By the end it may have been moved, covered or detached, and its
 * path may lead to another filesystem, so the path alone is never trusted.
 */
#ifndef FS_FUSE_ATTACHMENT_H
#define FS_FUSE_ATTACHMENT_H

#include "fs/control/mounts.h"
#include "fs/fuse/front.h"

struct attachment {
    struct fuse_session *fuse;
    char target[PATH_MAX];
    struct mount_identity root;
    bool in_utab;
};

int attachment_mount(struct attachment *attachment, struct fuse_session *fuse, const char *target);

/* Has the kernel hand over the writes in its cache. The loop must be running. */
int attachment_flush(const struct attachment *attachment, bool writeback);

/* Ends the connection, and unmounts this mount if a path still leads to it. */
void attachment_unmount(struct attachment *attachment);

#endif
