/* Goes through the stripes, and starts their moves at the pace that applications leave. */
#include "fs/healing/move.h"

#include "fs/healing/lap.h"
#include "fs/healing/task.h"
#include "fs/healing/transfer.h"

struct sweep {
    struct healing *healing;
    const struct move_rule *rule;
    struct outlook *outlook;
};

/* Returns false if it is to stop instead. */
static bool await_turn(struct healing *healing, enum task_kind task, uint64_t bytes)
{
    while (!healer_interrupted(healing) && !task_is_held(healing, task)) {
        uint64_t delay = task_delay(healing, task, bytes);
        if (!delay)
            return true;
        healer_keep_progress(healing);
        worker_pause(&healing->healer.worker, least(delay, healing->config->tick / 4));
        transfers_keep_up(healing);
    }
    return false;
}

static bool keeps_seats(const struct stripe *stripe, const struct move *move)
{
    FOR_EACH (node, move->nodes)
        if (move->seats[node] != stripe->seats[node])
            return false;
    return true;
}

static void choose(const struct sweep *sweep, const struct stripe *stripe, struct move *move)
{
    struct healing *healing = sweep->healing;
    sweep->rule->choose(healing, sweep->outlook, stripe, move);
    /* Shards that are being replaced take their room twice until their batch ends. */
    if (move->cramped && transfers_finish(healing)) {
        members_measure(healing->members);
        stripes_rooms(healing->stripes, ROOM_REPAIR, &sweep->outlook->rooms);
        *move = (struct move){0};
        sweep->rule->choose(healing, sweep->outlook, stripe, move);
    }
}

/*
 * A stripe out of turn is only mended in place. So none changes seats twice in a sweep, and none is
 * written under a name that is to be freed.
 */
static int move_stripe(struct healing *healing, const struct sweep *sweep, uint64_t id,
                       bool in_turn)
{
    struct healer *healer = &healing->healer;
    struct stripe stripe;
    struct move move = {0};
    int error;
    JOURNAL_QUERY(error, healing->journal, stripe_get(meta, id, &stripe));
    const struct coder *coder = error ? NULL : stripe_coder(healing->stripes, &stripe);
    if (coder)
        choose(sweep, &stripe, &move);
    transfers_keep_up(healing);
    if (!move.nodes || !(in_turn || keeps_seats(&stripe, &move)))
        return healer_is_outdated(healing) ? -EINTR : 0;
    if (!await_turn(healing, sweep->rule->task,
                    count_of(move.nodes) * stripe_shard_size(&stripe, coder)))
        return -EINTR;
    uint64_t start = clock_now();
    transfer_start(healing, sweep->rule->task, &stripe, &move);
    /* Rebalancing chooses by what each member holds, so it must see each move's outcome. */
    if (sweep->rule->task == TASK_REBALANCE)
        transfers_finish(healing);
    else if (journal_is_busy(healing->journal))
        transfers_pause(healing);
    healer_keep_progress(healing);
    journal_yield(healing->journal, &healer->worker, start);
    stripes_rooms(healing->stripes, ROOM_REPAIR, &sweep->outlook->rooms);
    return 0;
}

static int sweep_stripe(void *context, const struct stripe *stripe)
{
    const struct sweep *sweep = context;
    struct healing *healing = sweep->healing;
    for (size_t i = 0; sweep->rule->task == TASK_REPAIR && i < STRIPES_WANTED; i++) {
        uint64_t id =
            healing->needs->wanted[i] ? atomic_exchange(&healing->needs->wanted[i], 0) : 0;
        if (!id)
            continue;
        transfers_finish(healing);
        int error = move_stripe(healing, sweep, id, false);
        transfers_finish(healing);
        if (error)
            return error;
    }
    return move_stripe(healing, sweep, stripe->id, true);
}

static bool may_move(void *context, const struct cohort *cohort)
{
    const struct sweep *sweep = context;
    return sweep->rule->estimate(sweep->outlook, cohort, &(bool){false});
}

int moves_sweep(struct healing *healing, const struct move_rule *rule, struct outlook *outlook)
{
    struct lap *lap = &healing->healer.laps[rule->task];
    lap_restart(lap);
    int error = healer_commit(healing);
    if (!error)
        error =
            lap_walk(healing, lap, may_move, sweep_stripe, &(struct sweep){healing, rule, outlook});
    transfers_finish(healing);
    return error;
}
