/*
 * Turns waiting ranges that are kept apart into frames. With the stripes' lock, which is let go
 * while libzstd works. Both do nothing on a mount that does not compress.
 */
#ifndef FS_STRIPES_PACK_H
#define FS_STRIPES_PACK_H

#include "fs/stripes/private.h"

/* The range that has this byte of a file. */
void pack_range(struct stripes *stripes, uint64_t inode, uint64_t offset);

/* All of one file, or of EVERY_FILE. Writers wait meanwhile. */
void pack_waiting(struct stripes *stripes, uint64_t inode);

#endif
