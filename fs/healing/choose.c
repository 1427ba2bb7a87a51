/* Chooses the moves of repair, draining and rebalancing. */
#include "fs/healing/choose.h"

#include <limits.h>

void outlook_take(struct healing *healing, struct outlook *outlook)
{
    const struct standing *standing = healing->standing;
    stripes_rooms(healing->stripes, ROOM_REPAIR, &outlook->rooms);
    outlook->online = standing->online & ~standing->metadata;
    outlook->draining = standing->draining;
    outlook->abandoned =
        ~standing->online &
        (outlook->draining | members_out_for(healing->members, healing->spare_time));
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        outlook->heirs[seat] =
            has(outlook->draining, seat) ? members_heir(healing->members, seat) : -1;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        outlook->sizes[seat] = outlook->rooms.load[seat] + outlook->rooms.of[seat];
    outlook->retry_damaged = healing->healer.retry_damaged;
    outlook->margin = INT_MAX;
}

static uint64_t unsafe_nodes(const struct outlook *outlook, const struct stripe *stripe)
{
    return stripe->bad | stripe_nodes_on(stripe, ~outlook->online);
}

int stripe_margin(const struct outlook *outlook, const struct stripe *stripe)
{
    return (int)(stripe->n - stripe->k) - (int)count_of(unsafe_nodes(outlook, stripe));
}

static uint64_t shard_size(struct healing *healing, const struct stripe *stripe)
{
    return stripe_shard_size(stripe, stripe_coder(healing->stripes, stripe));
}

static void add(struct move *move, unsigned node, unsigned seat)
{
    move->nodes |= bit(node);
    move->seats[node] = (uint8_t)seat;
}

/* Seats that could take a shard of this stripe. */
static uint64_t vacancies(const struct outlook *outlook, const struct stripe *stripe,
                          const struct move *move)
{
    uint64_t seats = outlook->online & ~outlook->draining & ~stripe_seats(stripe, UINT64_MAX);
    FOR_EACH (node, move->nodes)
        seats &= ~bit(move->seats[node]);
    return seats;
}

static bool add_elsewhere(struct healing *healing, const struct outlook *outlook,
                          const struct stripe *stripe, unsigned node, struct move *move)
{
    uint64_t choice = vacancies(outlook, stripe, move), size = shard_size(healing, stripe);
    int seat = outlook->heirs[stripe->seats[node]];
    if (seat < 0 || !has(choice, (unsigned)seat) || outlook->rooms.of[seat] < size)
        seat = rooms_roomiest(&outlook->rooms, choice, size);
    if (seat >= 0)
        add(move, node, (unsigned)seat);
    else
        move->out_of_room |= choice != 0;
    return seat >= 0;
}

static void move_to_repair(struct healing *healing, const struct outlook *outlook,
                           const struct stripe *stripe, struct move *move)
{
    uint64_t unreadable = stripe_nodes_on(stripe, ~healing->standing->readable);
    if ((stripe->damaged && !outlook->retry_damaged) ||
        stripe_margin(outlook, stripe) > outlook->margin ||
        count_of(unreadable) > stripe->n - stripe->k)
        return;
    FOR_EACH (node, unsafe_nodes(outlook, stripe)) {
        unsigned seat = stripe->seats[node];
        bool online = has(outlook->online, seat);
        bool fits = online && outlook->rooms.of[seat] >= shard_size(healing, stripe);
        move->cramped |= online && !fits;
        bool elsewhere =
            online ? !fits || has(outlook->draining, seat) : has(outlook->abandoned, seat);
        if (elsewhere && add_elsewhere(healing, outlook, stripe, node, move))
            continue;
        if (fits)
            add(move, node, seat);
        else
            move->out_of_room |= online;
    }
}

static void move_to_drain(struct healing *healing, const struct outlook *outlook,
                          const struct stripe *stripe, struct move *move)
{
    FOR_EACH (node, stripe_nodes_on(stripe, outlook->draining) & ~unsafe_nodes(outlook, stripe))
        add_elsewhere(healing, outlook, stripe, node, move);
}

static double size_of(const struct outlook *outlook, unsigned seat)
{
    return (double)(outlook->sizes[seat] + 1);
}

static double fill_with(const struct outlook *outlook, unsigned seat, double more)
{
    return ((double)outlook->rooms.load[seat] + more) / size_of(outlook, seat);
}

/* From the stripe's fullest member to the emptiest other, unless that would only swap them. */
static void move_to_balance(struct healing *healing, const struct outlook *outlook,
                            const struct stripe *stripe, struct move *move)
{
    double size = (double)shard_size(healing, stripe), highest = -1, lowest = 1;
    unsigned from = 0, to = 0;
    FOR_EACH (node, stripe_nodes(stripe) & ~unsafe_nodes(outlook, stripe)) {
        double fill = fill_with(outlook, stripe->seats[node], -size);
        if (fill > highest)
            from = node, highest = fill;
    }
    FOR_EACH (seat, vacancies(outlook, stripe, move)) {
        double fill = fill_with(outlook, seat, size);
        if (fill < lowest && (double)outlook->rooms.of[seat] >= size)
            to = seat, lowest = fill;
    }
    if (lowest <= highest && !stripe->damaged)
        add(move, from, to);
}

int cohort_margin(const struct cohort *cohort, uint64_t out)
{
    return cohort->key.n - cohort->key.k - (int)count_of(cohort->key.bad | (cohort->seats & out));
}

/* None of its shards is smaller. */
static uint64_t least_shard(const struct cohort *cohort, unsigned seat)
{
    return cohort->bytes[seat] / cohort->shards[seat] / 2;
}

static bool may_go_elsewhere(const struct outlook *outlook, const struct cohort *cohort,
                             unsigned seat, bool *out_of_room)
{
    uint64_t choice =
        outlook->online & ~outlook->draining & ~cohort_common_seats(cohort) & ~bit(seat);
    bool found = rooms_roomiest(&outlook->rooms, choice, least_shard(cohort, seat)) >= 0;
    *out_of_room |= choice && !found;
    return found;
}

static uint64_t estimate_repair(const struct outlook *outlook, const struct cohort *cohort,
                                bool *out_of_room)
{
    if ((cohort->key.damaged && !outlook->retry_damaged) ||
        cohort_margin(cohort, ~outlook->online) > outlook->margin)
        return 0;
    uint64_t bytes = 0;
    FOR_EACH (seat, cohort->seats & ((cohort->key.bad & outlook->online) | outlook->abandoned)) {
        bool online = has(outlook->online, seat);
        if ((online && outlook->rooms.of[seat] >= least_shard(cohort, seat)) ||
            may_go_elsewhere(outlook, cohort, seat, out_of_room))
            bytes += cohort->bytes[seat];
        else
            *out_of_room |= online;
    }
    return bytes;
}

static uint64_t estimate_drain(const struct outlook *outlook, const struct cohort *cohort,
                               bool *out_of_room)
{
    uint64_t bytes = 0;
    FOR_EACH (seat, cohort->seats & outlook->draining & outlook->online & ~cohort->key.bad)
        bytes += may_go_elsewhere(outlook, cohort, seat, out_of_room) ? cohort->bytes[seat] : 0;
    return bytes;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is a move_estimate_fn */
static uint64_t estimate_balance(const struct outlook *outlook, const struct cohort *cohort,
                                 bool *out_of_room)
{
    (void)out_of_room;
    return !cohort->key.damaged && outlook->online & ~cohort_common_seats(cohort) ? cohort->capacity
                                                                                  : 0;
}

const struct move_rule repair_rule = {TASK_REPAIR, move_to_repair, estimate_repair},
                       drain_rule = {TASK_DRAIN, move_to_drain, estimate_drain},
                       balance_rule = {TASK_REBALANCE, move_to_balance, estimate_balance};

uint64_t outlook_imbalance(const struct outlook *outlook)
{
    double stored = 0, size = 1, excess = 0;
    FOR_EACH (seat, outlook->online) {
        stored += (double)outlook->rooms.load[seat];
        size += size_of(outlook, seat);
    }
    FOR_EACH (seat, outlook->online) {
        double over = (double)outlook->rooms.load[seat] - size_of(outlook, seat) * stored / size;
        excess += over > 0 ? over : 0;
    }
    return (uint64_t)excess;
}
