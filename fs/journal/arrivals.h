/* Pages that were read from a mirror, on their way into SQLite's cache. With the journal's lock. */
#ifndef FS_JOURNAL_ARRIVALS_H
#define FS_JOURNAL_ARRIVALS_H

#include "fs/base/buffer.h"
#include "meta/record.h"

#define SINGLE_ARRIVALS 128
#define CLUSTER_ARRIVALS 8
#define MISSES_REMEMBERED 16

/* Pages in a row, whose checksums may be wrong. */
struct arrival {
    uint32_t first, count;
    struct buffer *pages; /* NULL if there are none */
};

struct arrivals {
    uint64_t stored_sequence; /* the checkpoint that they are from */
    struct arrival of[SINGLE_ARRIVALS + CLUSTER_ARRIVALS];
    unsigned singles, clusters; /* so far */
    uint32_t missed[MISSES_REMEMBERED];
    unsigned misses;
};

/* Drops them all, unless they are from that checkpoint. */
void arrivals_review(struct arrivals *arrivals, uint64_t stored_sequence);
void arrivals_clear(struct arrivals *arrivals);

/* Takes over the buffer, and drops the oldest of its kind. */
void arrivals_add(struct arrivals *arrivals, struct arrival arrival);

bool arrival_read(const struct arrival *arrival, uint64_t key, uint32_t number, uint8_t *page);
bool arrivals_read(const struct arrivals *arrivals, uint64_t key, uint32_t number, uint8_t *page);

/* What to read for a page that is lacking. It has no buffer yet. */
struct arrival arrivals_plan(struct arrivals *arrivals, uint32_t number);

#endif
