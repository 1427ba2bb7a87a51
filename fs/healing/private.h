/* What the healing floor's handle holds. */
#ifndef FS_HEALING_PRIVATE_H
#define FS_HEALING_PRIVATE_H

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/healing/healing.h"

struct task {
    struct task_progress progress;
    uint64_t started, paused_at;
    uint64_t paced_at; /* when it last began on a stripe */
};

/* The work of one kind that can be done now. */
struct backlog {
    uint64_t bytes;
    bool searching; /* none has been found so far */
};

struct census {
    struct backlog repair, drain;
    uint64_t margins; /* at which there may be something to repair; bit 0 is for all below 0 */
    bool out_of_room;
};

/* A way through the stripes by serial, from `start` round to `start`. */
struct lap {
    uint64_t start, next;
    bool wrapped;
};

/* How far the audit of a seat has got. */
struct audit_place {
    uint64_t ticket, folder;
    bool cleaned;          /* the volume has been writable all the way */
    uint64_t seen, absent; /* bytes of shards */
};

/* Under the lock. A transfer is open from its start to its end, and first moving, then in a batch.
 */
struct transfers {
    unsigned open, moving, moving_to[VOLUME_MAX_MEMBERS];
    unsigned writing_to[VOLUME_MAX_MEMBERS]; /* those of them that have a slice ready */
    struct transfer *batch;
    uint64_t batch_shards, batch_bytes, batch_since;
};

/* Its worker wakes to the members' alarm, whose rings count the reasons to think again. */
struct healer {
    struct worker worker;
    struct pool pool;
    atomic_uint_least64_t settled_at; /* the rings when there was last nothing to do */
    atomic_bool retry_damaged;

    /* Under the lock. */
    struct census census;
    struct repair_totals totals, run_totals;
    struct transfers transfers;
    uint64_t moves_done, moves_failed;
    uint64_t scrub_next;     /* a serial; 0 if no scrub is under way */
    uint64_t scrub_baseline; /* standing.checksum_errors, less those that it has found */
    struct scrub_result last_scrub;

    /* The thread's own. */
    uint64_t census_rings, census_generation, census_abandoned, census_at, census_cost;
    struct lap laps[TASK_KINDS]; /* each kind of move goes on where it was interrupted */
    uint64_t margins_swept;      /* since the members last changed */
    struct audit_place audits[VOLUME_MAX_MEMBERS];
    uint64_t next_to_file;               /* an id; UINT64_MAX once that is over */
    uint64_t turn_ends_at, next_turn_at; /* of repair, while it takes turns with another pass */
    uint64_t admissions;
    uint64_t hold_until, retry_at, committed_at;
    uint64_t started_at;                             /* the last transfer */
    uint64_t damaged, damage_tried_at, damage_pause; /* stripes; when; ticks */
    uint64_t scrub_end;
    uint64_t strays;                              /* seats where an audit has let orphans stay */
    uint64_t run_out;                             /* seats that were out when the repair began */
    uint64_t sizes[VOLUME_MAX_MEMBERS], sized_at; /* for rebalancing; the admissions then */
    bool owes_commit; /* it freed shards, whose names must not be written again until they go */
};

/* Its worker wakes to the stripes' needs. */
struct compactor {
    struct worker worker;
    atomic_bool requested;
    atomic_bool recompress;          /* set before `requested`, and taken by the thread */
    atomic_int recompress_error;     /* of the last such request */
    atomic_bool out_of_room;         /* converting is stuck */
    atomic_uint_least64_t evacuated; /* needs.damage_noted, as far as it has been dealt with */

    /* The thread's own. */
    uint64_t answered;
    uint64_t surveyed[3]; /* what had happened by the last survey when busy, idle, and to merge */
    uint64_t next_survey_at, retry_at;
    uint64_t moved_at; /* when the healer was last seen to move shards */
    uint64_t announced_loss;
    uint64_t cancelled_at; /* 1 + the last change by an application, as of the last cancel */
    uint64_t recompress_from, recompress_to; /* the serials that are left */
    uint64_t
        rest_ends; /* seconds since 1970: when a scattered region may next be rewritten; or 0 */
};

struct healing {
    struct members *members;
    const struct members_config *config;
    const struct standing *standing;
    struct journal *journal;
    struct stripes *stripes;
    struct stripe_needs *needs;
    atomic_uint_least64_t repair_rate, spare_time;
    atomic_uint_least64_t paused,
        cancelled;                       /* a bit for each kind of task; changed under the lock */
    atomic_uint_least64_t stored_pauses; /* changed under the journal's */
    atomic_uint_least64_t troubled_at_pause; /* seats, when the repair was paused */

    pthread_mutex_t lock;
    pthread_cond_t moved;
    struct task tasks[TASK_KINDS];
    struct healer healer;
    struct compactor compactor;
};

static inline void healing_lock(struct healing *healing)
{
    pthread_mutex_lock(&healing->lock);
}

static inline void healing_unlock(struct healing *healing)
{
    pthread_mutex_unlock(&healing->lock);
}

static inline struct stripe_totals healing_totals(struct healing *healing)
{
    struct stripe_totals totals;
    stripes_totals(healing->stripes, &totals);
    return totals;
}

/* A member may be lost and replaced between two looks, and is then known by what it lacks. */
static inline uint64_t healing_troubled_seats(const struct healing *healing)
{
    const struct standing *standing = healing->standing;
    return standing_out(standing) | standing->behind | standing->lacking;
}

#endif
