/*
 * Applications' bytes on their way to shards. All files write into one open stripe. A full one is
 * sealed in the background while the next fills. With the volume's lock, unless noted.
 */
#ifndef FS_STRIPES_WRITER_H
#define FS_STRIPES_WRITER_H

#include "fs/stripes/draft.h"
#include "meta/extent.h"

struct writer {
    struct pool pool;
    struct draft *drafts; /* all, the compactor's too */
    struct draft *open;
    bool flushing;        /* a commit keeps writers out */
    uint64_t serial_base; /* the session, in the upper half */
    uint32_t serials;
};

/* With no lock. */
int writer_start(struct volume *volume);
void writer_close(struct volume *volume);

/* Makes the staged bytes that the last mount left the open stripe. */
int writer_load(struct volume *volume);

/* Begins an access, with no lock, in which writer_append() can take at least one byte. */
int writer_begin(struct volume *volume, struct meta **meta);

/* Takes some of the extent's length in bytes, and sets its length, stripe and position. */
void writer_append(struct volume *volume, const uint8_t *bytes, struct extent *extent);

/* After the extent is stored. */
void writer_appended(struct volume *volume);

/* Copies from a stripe that has no shards yet. */
int writer_read(struct volume *volume, const struct extent *extent, uint8_t *bytes);

/*
 * For a commit: on return every byte accepted so far is in durable shards, or staged. It lets go
 * of the lock while it waits for shards.
 */
int writer_flush(struct volume *volume, bool seal);

bool writer_is_stuck(struct volume *volume);

/* The bytes in stripes that have no shards yet, and the room left in the open one. */
void writer_usage(struct volume *volume, uint64_t *held, uint64_t *room);

#endif
