/* What a draft holds. */
#ifndef FS_STRIPES_DRAFT_FIELDS_H
#define FS_STRIPES_DRAFT_FIELDS_H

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

static inline uint64_t draft_unused(const struct draft *draft)
{
    return draft->capacity - draft->used - draft->held;
}

#endif
