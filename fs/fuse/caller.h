/* What a request leaves out about the process that made it, read from /proc. */
#ifndef FS_FUSE_CALLER_H
#define FS_FUSE_CALLER_H

#include "fs/fuse/front.h"

/* A caller whose groups cannot be read counts as an outsider. */
bool caller_is_in_group(fuse_req_t request, gid_t group);

/*
 * Whether it has that file open with O_SYNC or O_DSYNC. False for a caller that /proc hides, and
 * true if descriptors or memory are too short to find out.
 */
bool caller_wants_sync(fuse_req_t request, fuse_ino_t inode);

/* Whether it is root, and has CAP_FSETID. */
bool caller_may_keep_setid(fuse_req_t request);

#endif
