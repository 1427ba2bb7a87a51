/*
 * Turns waiting ranges that are kept apart into frames. With the stripes' lock, which is let go
 * while libzstd works. They do nothing on a mount that does not compress.
 */
#ifndef FS_STRIPES_PACK_H
#define FS_STRIPES_PACK_H

#include "fs/stripes/private.h"

/* The range that has this byte of a file, in the background. It keeps the lock. */
void pack_soon(struct stripes *stripes, uint64_t inode, uint64_t offset);

/* All of one file, or of EVERY_FILE. Writers wait meanwhile. */
void pack_waiting(struct stripes *stripes, uint64_t inode);

#endif
