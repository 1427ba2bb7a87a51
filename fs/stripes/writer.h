/*
 * Applications' bytes on their way to shards. All files write into one open stripe. A full one is
 * sealed in the background while the next fills. With the stripes' lock, unless noted.
 */
#ifndef FS_STRIPES_WRITER_H
#define FS_STRIPES_WRITER_H

#include "fs/stripes/draft.h"

#define WORTH_A_STRIPE (256 * KIB)

/* Refusals, beside the journal's. */
#define WRITER_STUCK 2   /* a commit must try a stripe again */
#define WRITER_WRITTEN 3 /* the bytes of writer_written() must get their extents */
#define WRITER_LADEN 4   /* all that wait must */

/* These three with no lock. */
int writer_start(struct stripes *stripes);
void writer_close(struct stripes *stripes);
/* Takes up the staged bytes that the last mount left. */
int writer_load(struct stripes *stripes);

/* journal_try_begin(), with room in the open stripe. It may let go of the lock to wait. */
int writer_try_begin(struct stripes *stripes, struct meta **meta);

/* Waits once, letting go of the lock, and has the commit that is flushing know. */
void writer_wait_for_flush(struct stripes *stripes);

/* Where the one stripe is kept that may be staged. */
struct draft **writer_staging(struct stripes *stripes);

/* With the journal's lock too. The `synced` stripe, with room for so many bytes; or NULL. */
struct draft *writer_synced(struct stripes *stripes, uint64_t length);

/* Starts writing a stripe. The journal's lock may be held only if no room in it is. */
void writer_seal(struct stripes *stripes, struct draft *draft);
void writer_discard(struct stripes *stripes, struct draft *draft);

bool writer_is_stuck(struct stripes *stripes);

/* The oldest sealed stripe with waiting bytes, if its shards are durable; else NULL. */
struct draft *writer_written(struct stripes *stripes);

/* Copies from a stripe that has no shards yet. -ESTALE if it has by now. */
int writer_read(struct stripes *stripes, const struct extent *extent, uint8_t *bytes);

/* The bytes in stripes that have no shards yet, and the room left in the open ones. */
void writer_usage(struct stripes *stripes, uint64_t *held, uint64_t *room);

#endif
