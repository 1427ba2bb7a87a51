/* What the handlers share. */
#include "fs/fuse/front.h"

int64_t front_commit_inode(struct front *front, fuse_ino_t inode, bool wanted, int64_t result)
{
    int error = wanted && result >= 0 ? volume_fsync(front->volume, inode) : 0;
    /* The kernel takes an error to mean that nothing has changed. */
    if (error)
        fuse_lowlevel_notify_inval_inode(front->session, inode, -1, 0);
    return error ? error : result;
}
