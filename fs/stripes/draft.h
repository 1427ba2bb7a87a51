/* A stripe in memory, from its first byte until its shards are durable. */
#ifndef FS_STRIPES_DRAFT_H
#define FS_STRIPES_DRAFT_H

#include "fs/base/buffer.h"
#include "fs/base/thread.h"
#include "fs/stripes/space.h"

enum draft_state {
    DRAFT_OPEN,
    DRAFT_SEALING,
    DRAFT_STUCK, /* too few shards could be written; the next commit tries again */
};

struct draft {
    struct errand errand;
    struct volume *volume;
    struct draft *next;
    enum draft_state state;
    int error; /* of a stuck one */

    const struct coder *coder;
    struct buffer *data;
    uint64_t capacity, used;
    uint64_t staged;         /* bytes that are in the database too */
    unsigned staged_lacking; /* the fewest members that were out when some of them were staged */
    uint64_t promised_seats, promised_bytes;
    struct stripe
        stripe; /* the id is 0 for the compactor's; the serial, unless it is being written */
    uint64_t admissions; /* roster.admissions when the writing began */
};

/* These three with the volume's lock. The space is promised from the start, or it is -ENOSPC. */
int draft_new(struct volume *volume, enum room room, struct draft **draft);
/* Whatever space there is: for `length` bytes that were accepted long ago. */
int draft_new_full(struct volume *volume, uint64_t length, struct draft **draft);
void draft_free(struct draft *draft);

/*
 * Makes room for up to `length` bytes at draft->used, and returns how many. Long runs of whole
 * blocks start on a block, so that reading one later costs one.
 */
uint64_t draft_fit(struct draft *draft, uint64_t length, bool whole_blocks);

/*
 * With no lock. Places, encodes and writes it. At least k shards must be durable, and only the
 * seats in `may_lack` can go without theirs.
 */
int draft_write(struct draft *draft, uint64_t may_lack);

/* With the volume's lock: the seats that lack their shard of a draft that was written. */
uint64_t draft_lacking(struct draft *draft);

/* With the volume's lock: enters a draft that was written in the row of draft->stripe.id. */
int draft_record(struct draft *draft);

/*
 * With no lock. Waits for the drafts that are being written. Returns a serial below which every
 * shard is either in the database or an orphan.
 */
uint64_t drafts_await(struct volume *volume);

#endif
