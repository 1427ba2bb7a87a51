/* A stripe in memory, from its first byte until its shards are durable. */
#ifndef FS_STRIPES_DRAFT_H
#define FS_STRIPES_DRAFT_H

#include "fs/stripes/private.h"

enum draft_state {
    DRAFT_OPEN,
    DRAFT_SEALING,
    DRAFT_STUCK, /* too few shards could be written; the next commit tries again */
};

struct draft {
    struct work_item item;
    struct stripes *stripes;
    struct draft *next;
    enum draft_state state;
    int error; /* of a stuck one */

    const struct coder *coder;
    struct buffer *data;
    uint64_t capacity, used;
    uint64_t booked, touched; /* of `data`, which has room for the parity too */
    uint64_t staged;          /* bytes that are in the database too */
    unsigned staged_lacking;  /* the fewest members that were out when some of them were staged */
    uint64_t promised_seats, promised_bytes;
    struct stripe
        stripe; /* the id is 0 for the compactor's; the serial, unless it is being written */
    uint64_t admissions; /* standing.admissions when the writing began */
};

/* All with the stripes' lock. As draft_new(). */
int draft_open(struct stripes *stripes, enum room room, uint64_t subchunk, struct draft **draft);
/* Whatever space there is: for `length` bytes that were accepted long ago. */
int draft_new_full(struct stripes *stripes, uint64_t length, struct draft **draft);
void draft_free(struct draft *draft);

/* What a draft books. */
uint64_t draft_memory(const struct coder *coder, uint64_t subchunk);

/* The seats that have no shard of a draft that was written. */
uint64_t draft_lacking(struct draft *draft);

/* And the journal's: enters a draft that was written in the row of draft->stripe.id. */
int draft_record(struct draft *draft, struct meta *meta);

#endif
