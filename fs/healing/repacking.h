/* The state of a repack. */
#ifndef FS_HEALING_REPACKING_H
#define FS_HEALING_REPACKING_H

#include "fs/healing/private.h"

/* Zero all but the first four. */
struct repack {
    struct healing *healing;
    enum room room;
    uint64_t size;       /* the capacity that a new stripe should have */
    int compression;     /* unless 0, repack_stripe() compresses anew at this level */
    uint64_t written;    /* the capacity of the new stripes */
    uint64_t stripes;    /* and their number */
    uint64_t unreadable; /* bytes that had to stay where they were */

    struct draft *draft;
    struct part *runs; /* bytes of old stripes, and where they are in the new one */
    size_t run_count;
    uint64_t may_lack;         /* the seats that have no shard of any of the runs */
    struct extent first, last; /* for repack_range(): the runs lie between these */
};

static inline uint64_t run_end(const struct part *run)
{
    return (uint64_t)run->position + run->length;
}

#endif
