/* All that libfuse is to call. The userdata is a struct front. */
#ifndef FS_FUSE_OPERATIONS_H
#define FS_FUSE_OPERATIONS_H

#include "fs/fuse/front.h"

extern const struct fuse_lowlevel_ops front_operations;

#endif
