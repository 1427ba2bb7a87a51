/*
 * The thread that restores redundancy and moves shards. In each round it does the most urgent thing
 * that is left: mirrors, then audits, repair, draining, rebalancing and at last the scrub. What is
 * left follows from the database and the label alone, so all of it resumes after a crash.
 */
#ifndef FS_HEALING_HEALER_H
#define FS_HEALING_HEALER_H

#include <stdatomic.h>

#include "fs/base/thread.h"
#include "fs/volume/status.h"

#define HEALER_PREFERRED 64

struct census {
    int least_margin; /* how many more shards the worst stripe can lose */
    uint64_t degraded;
    uint64_t repair_bytes, drain_bytes; /* that can be done now */
    uint64_t margins; /* at which there is something to repair; bit 0 is for all below 0 */
    bool out_of_room;
};

struct healer {
    struct worker worker;
    struct pool pool;
    atomic_uint_least64_t alerts;     /* counts reasons to think again */
    atomic_uint_least64_t settled_at; /* `alerts` when there was last nothing to do */
    atomic_uint_least64_t hold_until;
    atomic_bool retry_damaged;
    atomic_uint_least64_t preferred[HEALER_PREFERRED]; /* ids of stripes, or 0 */

    /* Under the volume's lock. */
    struct census census;
    struct repair_totals totals, run_totals;
    unsigned moving;
    uint64_t moves_done, moves_failed;
    uint64_t scrub_next; /* a serial; 0 if no scrub is under way */

    /* The thread's own. */
    uint64_t census_alerts, census_generation, census_abandoned, census_at, census_cost;
    uint64_t admissions;
    uint64_t retry_at, next_repair_at, committed_at;
    uint64_t damaged, damage_tried_at, damage_pause; /* stripes; when; ticks */
    uint64_t scrub_end;
    uint64_t strays;   /* seats where an audit has let orphans stay */
    uint64_t run_out;  /* seats that were out when the repair began */
    bool owes_reclaim; /* it doomed shards, whose names must not be written again until they go */
};

/* With any locks or none. */
void healer_alert(struct volume *volume);

/* Reading this stripe takes decoding. A repair takes it ahead of others that are no worse off. */
void healer_prefer(struct volume *volume, uint64_t stripe);

/* A shard has vanished. If somebody is deleting the member, writing to it would be in their way. */
void healer_hold_back(struct volume *volume);

/* With the volume's lock. */
bool healer_is_settled(struct volume *volume);

int healer_take_census(struct volume *volume);
uint64_t healer_round(void *context);

/* For the healer's tasks: whether to stop and think again; and, between steps, to keep progress. */
bool healer_interrupted(struct volume *volume);
void healer_keep_progress(struct volume *volume);

/* Commits, so that the shards that were doomed are gone. */
int healer_reclaim(struct volume *volume);

#endif
