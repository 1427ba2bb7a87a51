/* Gives waiting bytes their extents. */
#ifndef FS_STRIPES_ENTER_H
#define FS_STRIPES_ENTER_H

#include "fs/stripes/private.h"

/* All of them, past the gate. With the stripes' lock, which it lets go of while a page is read. */
int enter_for_commit(struct stripes *stripes);

/* These with no lock. Those of the stripes whose shards are durable, the oldest first. */
int enter_written(struct stripes *stripes);

/* With fsync_by_file: those of one file or of EVERY_FILE, so that a commit waits for no others. */
int enter_for_fsync(struct stripes *stripes, uint64_t inode);

#endif
