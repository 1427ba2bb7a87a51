/* A stripe in memory, from its first byte until its shards are durable. */
#ifndef FS_STRIPES_DRAFT_H
#define FS_STRIPES_DRAFT_H

#include "fs/stripes/private.h"

enum draft_state {
    DRAFT_OPEN,
    DRAFT_SEALING,
    DRAFT_STUCK,   /* too few shards could be written; the next commit tries again */
    DRAFT_WRITTEN, /* its shards are durable, but some of its bytes still wait for their extents */
};

struct draft {
    struct work_item item;
    struct stripes *stripes;
    struct draft *next;
    enum draft_state state;
    int error;       /* of one that is stuck, or was */
    bool for_writes; /* else it is the compactor's */
    bool foreseen;   /* a sealed commit has it as `planned` */

    const struct coder *coder;
    struct buffer *data;
    uint64_t capacity, used;
    uint64_t held;   /* room that is kept for bytes which wait outside it */
    uint64_t slack;  /* with no more room than this it is full, as frames would get short */
    uint64_t ranges; /* of waiting bytes that lie in it */
    uint64_t booked, touched; /* of `data`, which has room for the parity too */
    uint64_t staged;          /* bytes that are in the database too */
    unsigned staged_lacking;  /* the fewest members that were out when some of them were staged */
    uint64_t promised_seats, promised_bytes;
    /* The id is 0 until an extent names it, and the serial until it is being written. */
    struct stripe stripe, planned;
    uint64_t admissions; /* standing.admissions when the writing began */
};

/* All with the stripes' lock. As draft_new(). */
int draft_open(struct stripes *stripes, enum room room, uint64_t subchunk, struct draft **draft);
/* Whatever space there is: for `length` bytes that were accepted long ago. */
int draft_new_full(struct stripes *stripes, uint64_t length, struct draft **draft);
void draft_free(struct draft *draft);
void draft_release_promise(struct draft *draft);

/* Whether that stripe is still in memory, and so may get more extents. */
bool draft_lives(struct stripes *stripes, uint64_t id);

/* The two halves of draft_write(). The first chooses the seats; the second is with no lock. */
int draft_plan(struct draft *draft, uint64_t may_lack);
int draft_store(struct draft *draft, uint64_t may_lack);

/* What a draft books. */
uint64_t draft_memory(const struct coder *coder, uint64_t subchunk);

/* The seats that have no shard of a draft that was written. */
uint64_t draft_lacking(struct draft *draft);

/* And the journal's: enters a draft that was written in the row of draft->stripe.id. */
int draft_record(struct draft *draft, struct meta *meta);

#endif
