/*
 * Totals over the stripe table. They are added up at mount, and every change of a sealed stripe's
 * row goes through here. All with the volume's lock, unless noted.
 */
#ifndef FS_STRIPES_LEDGER_H
#define FS_STRIPES_LEDGER_H

#include <stdatomic.h>

#include "fs/volume/volume.h"
#include "meta/stripe.h"

struct ledger {
    uint64_t stripes, damaged;
    uint64_t capacity, raw;                /* bytes of data that they hold, and of their shards */
    uint64_t stored[VOLUME_MAX_MEMBERS];   /* bytes of shards */
    uint64_t bad[VOLUME_MAX_MEMBERS];      /* shards, those of damaged stripes aside */
    uint64_t lacking[VOLUME_MAX_MEMBERS];  /* bad shards of any stripe */
    uint64_t unfilled[VOLUME_MAX_MEMBERS]; /* those of stripes that have no more than r */
    atomic_uint_least64_t lacking_seats, unfilled_seats; /* that have any */
    bool retains;                                        /* the retained table exists */
    /* Over the layouts in use and the one for new stripes. They may be read with no lock. */
    atomic_uint least_r, most_r, most_n;
};

/* Without the lock. */
int ledger_load(struct volume *volume);

/* After the layout for new stripes has changed. */
void ledger_review(struct volume *volume);

/* `before` is the row as it stands; it may be staged. */
int ledger_update(struct volume *volume, const struct stripe *before, const struct stripe *after);
int ledger_delete(struct volume *volume, const struct stripe *stripe);

/* Keeps the first bytes of a stripe in the database until none of its shards is bad. */
int ledger_retain(struct volume *volume, uint64_t stripe, const uint8_t *bytes, size_t length);
bool ledger_retains(struct volume *volume, uint64_t stripe);

/* The bytes of sound stripes in other layouts than that for new ones. */
uint64_t ledger_unconverted(struct volume *volume);

/*
 * Without the lock. Notes that shards of a stripe, as it was `seen`, are bad, or that some of its
 * bytes are lost. Returns the nodes for which that is news, and -ESTALE in *error if the stripe has
 * since been freed or moved. It may wait for a commit, and notes nothing if none has room for it.
 */
uint64_t ledger_report(struct volume *volume, const struct stripe *seen, uint64_t bad_nodes,
                       bool damaged, int *error);

/* Visits every sealed stripe from *next on, without the lock; a result other than 0 stops it. */
typedef int stripe_visit_fn(struct volume *volume, const struct stripe *stripe, void *context);
int stripes_walk(struct volume *volume, enum stripe_order order, uint64_t *next,
                 stripe_visit_fn *visit, void *context);

#endif
