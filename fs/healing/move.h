/*
 * Putting shards where they belong. Repair, draining and rebalancing differ only in which nodes of
 * a stripe they choose, and for which seats: a shard that can be read is copied, and one that
 * cannot is rebuilt.
 */
#ifndef FS_HEALING_MOVE_H
#define FS_HEALING_MOVE_H

#include "fs/stripes/space.h"
#include "fs/volume/status.h"

/* The members as a task sees them. */
struct outlook {
    uint64_t online, draining;
    uint64_t abandoned; /* out for so long that their shards are rebuilt elsewhere */
    int heirs[VOLUME_MAX_MEMBERS];
    struct rooms rooms;
    bool retry_damaged;
    int margin; /* repair takes only stripes with no more than this */
};

struct move {
    uint64_t nodes;
    uint8_t seats[STRIPE_MAX_NODES];
    bool out_of_room; /* for some other node */
};

/* Both with the volume's lock. */
void outlook_take(struct volume *volume, struct outlook *outlook);
typedef void move_choose_fn(struct volume *volume, const struct outlook *outlook,
                            const struct stripe *stripe, struct move *move);

move_choose_fn move_to_repair, move_to_drain, move_to_balance;

/* How many more of its shards can be lost. */
int stripe_margin(const struct outlook *outlook, const struct stripe *stripe);

/* The bytes that rebalancing would move. */
uint64_t outlook_imbalance(struct volume *volume, const struct outlook *outlook);

/* With no lock. Makes the chosen moves in all stripes. -EINTR if the healer was interrupted. */
int moves_sweep(struct volume *volume, enum task_kind task, move_choose_fn *choose,
                struct outlook *outlook);

#endif
