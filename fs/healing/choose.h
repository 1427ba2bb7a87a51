/* Which shards should move, and where to. With no lock. */
#ifndef FS_HEALING_CHOOSE_H
#define FS_HEALING_CHOOSE_H

#include "fs/healing/private.h"

/* The members as a task sees them. */
struct outlook {
    uint64_t online, draining;
    uint64_t abandoned; /* out for so long that their shards are rebuilt elsewhere */
    int heirs[VOLUME_MAX_MEMBERS];
    struct rooms rooms;
    uint64_t sizes[VOLUME_MAX_MEMBERS]; /* load and room */
    bool retry_damaged;
    int margin; /* repair takes only stripes with no more than this */
};

struct move {
    uint64_t nodes;
    uint8_t seats[STRIPE_MAX_NODES];
    bool out_of_room; /* for some other node */
    bool cramped;     /* a shard does not fit where it is */
};

void outlook_take(struct healing *healing, struct outlook *outlook);

typedef void move_choose_fn(struct healing *healing, const struct outlook *outlook,
                            const struct stripe *stripe, struct move *move);

/* About how many bytes of a cohort may move. It is 0 only if none can. */
typedef uint64_t move_estimate_fn(const struct outlook *outlook, const struct cohort *cohort,
                                  bool *out_of_room);

struct move_rule {
    enum task_kind task;
    move_choose_fn *choose;
    move_estimate_fn *estimate;
};

extern const struct move_rule repair_rule, drain_rule, balance_rule;

/* The margin of a cohort's stripes if each had a shard on every one of those seats. */
int cohort_margin(const struct cohort *cohort, uint64_t out);

/* How many more of its shards can be lost. */
int stripe_margin(const struct outlook *outlook, const struct stripe *stripe);

/* The bytes that rebalancing would move. */
uint64_t outlook_imbalance(const struct outlook *outlook);

#endif
