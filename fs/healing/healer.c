/* Counts what the stripes lack, and decides what is done next. */
#include "fs/healing/healer.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

#include "fs/healing/move.h"
#include "fs/healing/scrub.h"
#include "fs/healing/seats.h"
#include "fs/healing/task.h"

#define TICKS_TO_RETRY 10
#define FIRST_DAMAGE_TICKS 5
#define MAX_DAMAGE_TICKS 86400

enum outcome {
    NOTHING_TO_DO,
    GOT_ON,
};

struct counting {
    struct healing *healing;
    struct outlook outlook;
    struct census census;
};

static int count_stripe(void *context, const struct stripe *stripe)
{
    struct counting *counting = context;
    struct healing *healing = counting->healing;
    struct census *census = &counting->census;
    const struct coder *coder = stripe_coder(healing->stripes, stripe);
    int margin = stripe_margin(&counting->outlook, stripe);
    bool degraded = margin < (int)(stripe->n - stripe->k);
    if (!coder || (!degraded && !counting->outlook.draining))
        return 0;
    struct move repair = {0}, drain = {0};
    move_to_repair(healing, &counting->outlook, stripe, &repair);
    move_to_drain(healing, &counting->outlook, stripe, &drain);
    uint64_t size = stripe_shard_size(stripe, coder);
    census->degraded += degraded;
    census->least_margin = margin < census->least_margin ? margin : census->least_margin;
    census->repair_bytes += count_of(repair.nodes) * size;
    census->drain_bytes += count_of(drain.nodes) * size;
    census->margins |= repair.nodes ? bit(margin < 0 ? 0 : (unsigned)margin + 1) : 0;
    census->out_of_room |= repair.out_of_room || drain.out_of_room;
    return 0;
}

int healer_take_census(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    struct counting counting = {healing, .census.least_margin = INT_MAX};
    uint64_t start = clock_now(), next = 0;
    healer->census_rings = healer->worker.wakeup->rings;
    healer->census_generation = healing->standing->generation;
    /* A member that is back may have what a damaged stripe lacked. */
    if (healer->admissions != healing->standing->admissions)
        healer->retry_damaged = true;
    healer->admissions = healing->standing->admissions;
    outlook_take(healing, &counting.outlook);
    healer->census_abandoned = counting.outlook.abandoned;
    int error = stripes_walk(healing->stripes, STRIPES_BY_ID, &next, count_stripe, &counting);
    healer->census_at = clock_now();
    healer->census_cost = healer->census_at - start;
    healing_lock(healing);
    healer->census = counting.census;
    healing_unlock(healing);
    return error;
}

/* After a sweep, when no move is under way: the census is out of date, and what failed is left
 * alone for a while. */
static enum outcome conclude_sweep(struct healing *healing, int error)
{
    struct healer *healer = &healing->healer;
    if (!error) {
        healer->owes_commit = true;
        error = healer_commit(healing);
    }
    if (error != -EINTR && (error || healer->moves_failed))
        healer->retry_at =
            clock_now() + healing->config->tick * (healer->moves_done ? 0 : TICKS_TO_RETRY);
    healer->moves_done = healer->moves_failed = 0;
    wakeup_ring(healer->worker.wakeup);
    return GOT_ON;
}

/* Why the repair has ended with work left, or NULL. */
static const char *repair_obstacle(struct healing *healing)
{
    const struct healer *healer = &healing->healer;
    if (healer->census.repair_bytes)
        return "shards could not be read or written, and will be tried again";
    if (healer->census.out_of_room)
        return "there is no room for the shards";
    if (standing_out(healing->standing) & ~healer->run_out)
        return "a member has gone out";
    return healing_totals(healing).damaged ? "some stripes have too few good shards" : NULL;
}

static void finish_repair(struct healing *healing)
{
    const struct repair_totals *run = &healing->healer.run_totals;
    const char *obstacle = repair_obstacle(healing);
    if (task_finish(healing, TASK_REPAIR))
        event_send(
            &healing->config->events, obstacle ? EVENT_REPAIR_STALLED : EVENT_REPAIR_FINISHED, NULL,
            "%s%srebuilt %" PRIu64 " bytes from %" PRIu64 " bytes read", obstacle ? obstacle : "",
            obstacle ? "; " : "", run->rebuilt_bytes, run->read_bytes);
}

static enum outcome repair(struct healing *healing, struct outlook *outlook)
{
    struct healer *healer = &healing->healer;
    struct census census = healer->census;
    bool due = census.repair_bytes && clock_now() >= healer->retry_at;
    if (due && !task_is_active(healing, TASK_REPAIR)) {
        healing_lock(healing);
        healer->run_totals = (struct repair_totals){0};
        healing_unlock(healing);
        healer->run_out = standing_out(healing->standing);
        event_send(&healing->config->events, EVENT_REPAIR_STARTED, NULL,
                   "%" PRIu64 " bytes are to be rebuilt", census.repair_bytes);
    }
    if (due)
        task_expect(healing, TASK_REPAIR, census.repair_bytes);
    else if (healer->census_rings == healer->worker.wakeup->rings && !healing->standing->behind)
        finish_repair(healing);

    int error = 0;
    FOR_EACH (level, due ? census.margins : 0) {
        outlook->margin = (int)level - 1;
        if (!error)
            error = moves_sweep(healing, TASK_REPAIR, move_to_repair, outlook);
    }
    if (!error && outlook->retry_damaged && (due || !census.repair_bytes)) {
        healer->retry_damaged = false;
        if (healing_totals(healing).damaged) {
            healing->needs->damage_noted++;
            wakeup_ring(&healing->needs->wakeup);
        }
    }
    return due ? conclude_sweep(healing, error) : NOTHING_TO_DO;
}

/* Whether a stripe that is not written yet is all that keeps one of the seats from being empty. */
static bool promised(struct healing *healing, uint64_t seats)
{
    struct stripe_totals totals = healing_totals(healing);
    bool found = false;
    FOR_EACH (seat, seats)
        found |= totals.pending[seat] && !totals.stored[seat];
    return found;
}

static enum outcome drain(struct healing *healing, struct outlook *outlook)
{
    uint64_t bytes = healing->healer.census.drain_bytes;
    if (outlook->draining)
        task_expect(healing, TASK_DRAIN, bytes);
    else
        task_finish(healing, TASK_DRAIN);
    if (bytes && clock_now() >= healing->healer.retry_at)
        return conclude_sweep(healing, moves_sweep(healing, TASK_DRAIN, move_to_drain, outlook));
    uint64_t leaving = outlook->draining | outlook->abandoned;
    /* The open stripe was promised these seats, and gives them up only when it is sealed. */
    if (promised(healing, leaving))
        stripes_sync(healing->stripes);
    return seats_release(healing, leaving) ? GOT_ON : NOTHING_TO_DO;
}

/* Moves change the room by more or less than their bytes, so only fixed sizes make them end. */
static void keep_sizes(struct healer *healer, uint64_t admissions, struct outlook *outlook)
{
    if (healer->sized_at != admissions)
        memcpy(healer->sizes, outlook->sizes, sizeof healer->sizes);
    healer->sized_at = admissions;
    memcpy(outlook->sizes, healer->sizes, sizeof outlook->sizes);
}

static enum outcome rebalance(struct healing *healing, struct outlook *outlook)
{
    if (!healing->standing->rebalance || outlook->draining ||
        clock_now() < healing->healer.retry_at)
        return NOTHING_TO_DO;
    uint64_t admissions = healing->standing->admissions;
    keep_sizes(&healing->healer, admissions, outlook);
    task_expect(healing, TASK_REBALANCE, outlook_imbalance(outlook));
    int error = moves_sweep(healing, TASK_REBALANCE, move_to_balance, outlook);
    bool done = !error && !healing->healer.moves_done && !healing->healer.moves_failed;
    if (done)
        task_finish(healing, TASK_REBALANCE);
    if (done)
        error = seats_end_rebalance(healing, admissions);
    return conclude_sweep(healing, error);
}

static enum outcome audit(struct healing *healing, uint64_t seats)
{
    struct audit_findings findings;
    if (!seats || healing_audit(healing, seats, &findings))
        return NOTHING_TO_DO;
    mirrors_clear(healing->journal, seats);
    healer_commit(healing);
    return GOT_ON;
}

/* The cause may have passed, as when a controller resets. The pauses double, up to a limit. */
static void retry_damage_now_and_then(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    uint64_t damaged = healing_totals(healing).damaged, now = clock_now();
    if (damaged > healer->damaged) {
        healer->damage_pause = FIRST_DAMAGE_TICKS;
        healer->damage_tried_at = now;
    } else if (damaged &&
               now - healer->damage_tried_at > healer->damage_pause * healing->config->tick) {
        healer->damage_pause = least(2 * healer->damage_pause, MAX_DAMAGE_TICKS);
        healer->damage_tried_at = now;
        healer->retry_damaged = true;
        wakeup_ring(healer->worker.wakeup);
    }
    healer->damaged = damaged;
}

/* Strays are orphans like any others once every shard is in its place. */
static void recall_strays(struct healing *healing)
{
    if (!healing->healer.strays || healing->standing->lacking || standing_out(healing->standing) ||
        healing->standing->behind)
        return;
    members_request_audit(healing->members, healing->healer.strays);
    healing->healer.strays = 0;
}

/*
 * Returns for how long to do nothing. A shard has vanished: if somebody is deleting the member,
 * writing to it would be in their way. Only once in a while, or a reader could stop all repair.
 */
static uint64_t hold_back(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    uint64_t vanished_at = healing->needs->vanished_at, tick = healing->config->tick;
    if (vanished_at > healer->hold_until + TICKS_TO_RETRY * tick)
        healer->hold_until = vanished_at + tick;
    return less(healer->hold_until, clock_now());
}

static bool census_is_due(struct healing *healing, const struct outlook *outlook)
{
    const struct healer *healer = &healing->healer;
    bool waits_for_room = healer->census.out_of_room;
    uint64_t pause = most(healing->config->tick, WORK_PER_CENSUS * healer->census_cost);
    return healer->census_rings != healer->worker.wakeup->rings ||
           healer->census_abandoned != outlook->abandoned ||
           (waits_for_room && clock_now() - healer->census_at > pause);
}

/* Nothing rings when a member has been out for long enough. */
static uint64_t time_to_rest(struct healing *healing, const struct outlook *outlook)
{
    uint64_t tick = healing->config->tick;
    uint64_t soon = members_out_for(healing->members, less(healing->options.spare_time, tick));
    return soon & ~outlook->abandoned ? tick / 20 : tick;
}

uint64_t healer_round(void *context)
{
    struct healing *healing = context;
    struct healer *healer = &healing->healer;
    struct outlook outlook;
    retry_damage_now_and_then(healing);
    outlook_take(healing, &outlook);
    if (census_is_due(healing, &outlook)) {
        healer_take_census(healing);
        outlook_take(healing, &outlook);
    }
    if (!members_writable(healing->members)) {
        /* Nothing can be mended, but status should say what is lacking. */
        if (audit(healing, healing->standing->behind))
            return 0;
        healer->settled_at = healer->census_rings;
        return healing->config->tick;
    }
    uint64_t hold = hold_back(healing);
    if (hold)
        return hold;

    recall_strays(healing);
    bool troubled = false;
    if (mirrors_need_maintenance(healing->journal)) {
        if (!mirrors_maintain(healing->journal, &healer->worker))
            return 0;
        troubled = true;
    }
    if (audit(healing, healing->standing->behind) || repair(healing, &outlook) ||
        audit(healing, healing->standing->unaudited) || drain(healing, &outlook) ||
        rebalance(healing, &outlook))
        return 0;
    /* A failure that passes must not look like the end of the work. */
    troubled |= promised(healing, outlook.draining);
    if (!troubled && !healing->standing->unaudited && clock_now() >= healer->retry_at)
        healer->settled_at = healer->census_rings;
    return scrub_work(healing) ? 0 : time_to_rest(healing, &outlook);
}
