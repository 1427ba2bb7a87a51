/* Jobs that take a directory and give it up: locking it, labelling it, emptying it. */
#ifndef FS_MEMBERS_LABEL_IO_H
#define FS_MEMBERS_LABEL_IO_H

#include "fs/members/batch.h"
#include "fs/members/label.h"

/*
 * A mount holds two locks. That on the lock file goes when it starts to close, that on the
 * directory when it is done. The job fails with -EBUSY on the first, and -EWOULDBLOCK on the
 * second.
 */
struct job *lock_add(struct batch *batch, struct disk *disk);
struct job *unserve_add(struct batch *batch, struct disk *disk);

/* Writes both copies, one after the other. The first time, it makes whatever the member lacks. */
struct job *relabel_add(struct batch *batch, struct disk *disk, const struct label *label);

/* Removes all that clrgc put there, and nothing else. */
struct job *erase_add(struct batch *batch, struct disk *disk);

#endif
