/* What the handlers share. */
#include "fs/fuse/front.h"
#include <linux/fuse.h>

#define OPCODE_TMPFILE 51

int64_t front_commit_inode(struct front *front, fuse_ino_t inode, bool wanted, int64_t result)
{
    int error = wanted && result >= 0 ? volume_fsync(front->volume, inode) : 0;
    /* The kernel takes an error to mean that nothing has changed. */
    if (error)
        fuse_lowlevel_notify_inval_inode(front->session, inode, -1, 0);
    return error ? error : result;
}

/* libfuse knows TMPFILE only from 3.17 on. It is a CREATE with the name "/" in all but its number.
 */
void front_translate(struct fuse_buf *request)
{
    struct fuse_in_header *header = request->mem;
    if (header->opcode == OPCODE_TMPFILE)
        header->opcode = FUSE_CREATE;
}
