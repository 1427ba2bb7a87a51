/*
 * Set-id bits go when a file is written or given away. If the daemon sees to that, the kernel no
 * longer asks for security.capability before each write.
 */
#ifndef FS_FUSE_SETID_H
#define FS_FUSE_SETID_H

#include "fs/fuse/front.h"

/* For the kernel's INIT: before libfuse is given it, and in the handler. */
int setid_offer(struct front *front, const struct fuse_buf *init);
void setid_agree(struct front *front, struct fuse_conn_info *connection);

/* Whether the setattr that this thread has taken drops them. */
bool setid_drops_with_attributes(fuse_req_t request, fuse_ino_t inode, int to_set);

/* These drop them where that is due: before a write, and before any other change of contents. */
int setid_before_write(fuse_req_t request, fuse_ino_t inode);
int setid_before_change(fuse_req_t request, fuse_ino_t inode);

#endif
