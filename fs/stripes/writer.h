/*
 * Applications' bytes on their way to shards. All files write into one open stripe. A full one is
 * sealed in the background while the next fills. With the stripes' lock, unless noted.
 */
#ifndef FS_STRIPES_WRITER_H
#define FS_STRIPES_WRITER_H

#include "fs/stripes/draft.h"

#define WRITER_STUCK 2

/* These three with no lock. */
int writer_start(struct stripes *stripes);
void writer_close(struct stripes *stripes);
/* Makes the staged bytes that the last mount left the open stripe. */
int writer_load(struct stripes *stripes);

/*
 * journal_try_begin(), with room in the open stripe. It may let go of the lock to wait. It also
 * refuses with JOURNAL_AGAIN, and with WRITER_STUCK if a commit must try a stripe again.
 */
int writer_try_begin(struct stripes *stripes, struct meta **meta);

/* Copies from a stripe that has no shards yet. -ESTALE if it has by now. */
int writer_read(struct stripes *stripes, const struct extent *extent, uint8_t *bytes);

/*
 * For a commit: on return every byte accepted so far is in durable shards, or staged. It lets go
 * of the lock while it waits for shards.
 */
int writer_flush(struct stripes *stripes);

/* The bytes in stripes that have no shards yet, and the room left in the open one. */
void writer_usage(struct stripes *stripes, uint64_t *held, uint64_t *room);

#endif
