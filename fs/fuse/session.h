/* The life of one mount: open the volume, serve it, close it. */
#ifndef FS_FUSE_SESSION_H
#define FS_FUSE_SESSION_H

#include "fs/control/options.h"

struct session_plan {
    const char *source;     /* what the mount table shows */
    const char *mountpoint; /* absolute, without symlinks */
    /* Tests and benchmarks put their own layer in options.volume.io. Events are the session's. */
    struct mount_options options;
    void (*ready)(void); /* called once the mount is usable; may be NULL */
};

/*
 * Returns after an unmount, or after SIGTERM, SIGINT or SIGHUP, with 0 if everything is durable.
 * It takes over those signals, SIGUSR1 and SIGUSR2; threads started earlier must block them.
 * Ignored directories and missing members are named on stderr.
 */
int session_run(const struct session_plan *plan, struct problem *why);

#endif
