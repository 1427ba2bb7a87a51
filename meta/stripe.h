/*
 * The stripe table, and the staged bytes of the one stripe that has no shards yet.
 *
 * Extents name a stripe by its id from the first byte on. Shards are named by a serial, which the
 * stripe gets only when they are written: a staged stripe can be sealed again, with other contents,
 * after a crash, and the shards of the first attempt must never pass for those of the second.
 */
#ifndef META_STRIPE_H
#define META_STRIPE_H

#include <stddef.h>

#include "meta/meta.h"

#define STRIPE_MAX_NODES 64
#define STRIPE_MAX_BYTES ((uint64_t)1 << 30)

#define STRIPE_UNFILED UINT64_MAX

enum sharing {
    SHARING_NONE,
    SHARING_UNCOUNTED, /* format 1 left extents that overlap */
    SHARING_DOUBTFUL,  /* the next commit counts it afresh */
    SHARING_COUNTED,   /* it may have rows in the share table */
};

struct stripe {
    uint64_t id;
    uint64_t live; /* bytes that extents use */
    enum sharing sharing;
    uint64_t filed;  /* `live` as its cohort has it, or STRIPE_UNFILED while it is on no list */
    uint64_t serial; /* 0 while it is staged, and the rest is then unset */
    uint32_t family, n, k, d, subchunk;
    uint32_t segment;                /* 0 if its shards are plain */
    uint8_t seats[STRIPE_MAX_NODES]; /* of each node */
    uint64_t bad;                    /* nodes whose shard is absent or has errors */
    bool damaged;                    /* some of its bytes could not be recovered */
};

/* Adds a staged stripe with no bytes. */
int stripe_insert(struct meta *meta, uint64_t *id);

/* -ENOENT if there is none. */
int stripe_get(struct meta *meta, uint64_t id, struct stripe *stripe);

int stripe_find(struct meta *meta, uint64_t serial, struct stripe *stripe);

/* Stores everything from `filed` on. */
int stripe_put(struct meta *meta, const struct stripe *stripe);

int stripe_delete(struct meta *meta, uint64_t id);

enum stripe_order {
    STRIPES_BY_ID,
    STRIPES_BY_SERIAL,
    STRIPES_DAMAGED,   /* by id */
    STRIPES_UNSETTLED, /* by id: those with no live bytes, or SHARING_DOUBTFUL */
};

/* The first `limit` stripes whose id or serial is at least `from`. Returns their number. */
int stripe_list(struct meta *meta, enum stripe_order order, uint64_t from, struct stripe *stripes,
                int limit);

/*
 * For share.c. The first changes only a stripe that shares nothing and stays in its cohort, and
 * returns whether it did. The second notes one that may have to change its cohort.
 */
int stripe_add_unshared(struct meta *meta, uint64_t id, int64_t bytes);
int stripe_set_live(struct meta *meta, const struct stripe *row, uint64_t live,
                    enum sharing sharing);

/* The end of the last byte that an extent uses. */
int stripe_reach(struct meta *meta, uint64_t id, uint64_t *end);

int staged_put(struct meta *meta, uint64_t position, const uint8_t *bytes, size_t length);
int staged_clear(struct meta *meta);

/* The end of the staged bytes. */
int staged_size(struct meta *meta, uint64_t *size);
int staged_load(struct meta *meta, uint8_t *bytes, uint64_t size);

#endif
