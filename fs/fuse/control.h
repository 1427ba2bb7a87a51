/* Admin commands, which arrive as ioctls on the root directory. */
#ifndef FS_FUSE_CONTROL_H
#define FS_FUSE_CONTROL_H

#include <pthread.h>

#include "fs/control/exit_pipe.h"
#include "fs/control/tuning.h"
#include "fs/fuse/front.h"

/* More programs than this in the middle of a long reply make the oldest of them fail. */
#define CONTROL_KEPT_REPLIES 32

struct kept_reply {
    uint64_t handle;
    char *text; /* NULL if the slot is free */
    size_t length;
};

struct control {
    struct exit_pipe exit_pipe;
    struct tuning tuning; /* for the session to set up */
    pthread_mutex_t lock; /* guards the rest; nothing is taken under it */
    size_t next_slot;
    struct kept_reply replies[CONTROL_KEPT_REPLIES];
};

int control_start(struct control *control);

/* Tells whoever waits in umount how the volume's closing went. */
void control_finish(struct control *control, bool durable);

/* The front passes on every other ioctl, on any inode; this replies to it. */
void control_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, uint64_t handle,
                   const void *input, size_t input_size, size_t output_size);

/* The root directory's handle `handle` was closed. */
void control_release(struct front *front, uint64_t handle);

#endif
