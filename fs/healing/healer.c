/* Decides what is done next. */
#include "fs/healing/healer.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

#include "fs/healing/audit.h"
#include "fs/healing/census.h"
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
    UNDER_WAY, /* a step of a long pass */
};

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
    if (healer->census.repair.bytes)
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
    bool due = census.repair.bytes && clock_now() >= healer->retry_at;
    uint64_t expected = census.repair.bytes + audit_expected_absent(healing);
    if (due && !task_is_active(healing, TASK_REPAIR)) {
        healing_lock(healing);
        healer->run_totals = (struct repair_totals){0};
        healing_unlock(healing);
        healer->run_out = standing_out(healing->standing);
        event_send(&healing->config->events, EVENT_REPAIR_STARTED, NULL,
                   "%" PRIu64 " bytes are to be rebuilt", expected);
    }
    if (due)
        task_expect(healing, TASK_REPAIR, expected);
    else if (healer->census_rings == healer->worker.wakeup->rings && !audit_urgent(healing) &&
             !census.repair.searching)
        finish_repair(healing);

    if (task_is_paused(healing, TASK_REPAIR) &&
        healing_troubled_seats(healing) & ~healing->troubled_at_pause)
        task_resume(healing, TASK_REPAIR);
    if (task_is_paused(healing, TASK_REPAIR))
        return NOTHING_TO_DO;
    int error = 0;
    FOR_EACH (level, due ? census.margins : 0) {
        outlook->margin = (int)level - 1;
        if (!error)
            error = moves_sweep(healing, &repair_rule, outlook);
        healer->margins_swept |= error ? 0 : bit(level);
    }
    if (!error && outlook->retry_damaged &&
        (due || (!census.repair.bytes && !census.repair.searching))) {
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
    uint64_t bytes = healing->healer.census.drain.bytes;
    if (outlook->draining)
        task_expect(healing, TASK_DRAIN, bytes);
    else
        task_finish(healing, TASK_DRAIN);
    if (task_is_paused(healing, TASK_DRAIN))
        return NOTHING_TO_DO;
    if (bytes && clock_now() >= healing->healer.retry_at)
        return conclude_sweep(healing, moves_sweep(healing, &drain_rule, outlook));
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
    if (!healing->standing->rebalance)
        task_finish(healing, TASK_REBALANCE);
    if (!healing->standing->rebalance || outlook->draining ||
        clock_now() < healing->healer.retry_at)
        return NOTHING_TO_DO;
    uint64_t admissions = healing->standing->admissions;
    keep_sizes(&healing->healer, admissions, outlook);
    task_expect(healing, TASK_REBALANCE, outlook_imbalance(outlook));
    if (task_is_paused(healing, TASK_REBALANCE))
        return NOTHING_TO_DO;
    int error = moves_sweep(healing, &balance_rule, outlook);
    bool done = !error && !healing->healer.moves_done && !healing->healer.moves_failed;
    if (done)
        task_finish(healing, TASK_REBALANCE);
    if (done)
        error = seats_end_rebalance(healing, admissions);
    return conclude_sweep(healing, error);
}

static enum outcome audit(struct healing *healing, uint64_t seats)
{
    int result = seats ? audit_step(healing, seats, &(struct audit_findings){0}) : -ENOENT;
    if (result)
        return result > 0 ? UNDER_WAY : NOTHING_TO_DO;
    mirrors_clear(healing->journal, seats);
    healer_commit(healing);
    return GOT_ON;
}

/* A long pass and a repair share the time, so that neither waits for the end of the other. */
static void repair_in_turn(struct healing *healing, struct outlook *outlook)
{
    struct healer *healer = &healing->healer;
    uint64_t start = clock_now();
    if (start < healer->next_turn_at)
        return;
    census_update(healing, outlook);
    outlook_take(healing, outlook);
    start = clock_now();
    healer->turn_ends_at = start + healing->config->tick;
    repair(healing, outlook);
    healer->turn_ends_at = 0;
    healer->next_turn_at = 2 * clock_now() - start;
}

/* Stripes of format 1 come into the ledger. Until all are counted, nothing else can be judged. */
static uint64_t count_stripes(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    int result = stripes_count(healing->stripes);
    if (result == -EBADMSG)
        members_stop_writes(healing->members, "the metadata has stripes that make no sense");
    if (!result)
        wakeup_ring(healer->worker.wakeup);
    if (result < 0 && !members_writable(healing->members))
        healer->settled_at = healer->worker.wakeup->rings;
    return result < 0 ? healing->config->tick : 0;
}

/* On a full volume it stops, and tries again in each round. */
static enum outcome file_stripes(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    if (healer->next_to_file == UINT64_MAX || !healing_totals(healing).unfiled)
        return NOTHING_TO_DO;
    uint64_t start = clock_now();
    int result = stripes_file(healing->stripes, &healer->next_to_file);
    if (!result)
        healer->next_to_file = UINT64_MAX;
    journal_yield(healing->journal, &healer->worker, start);
    return result < 0 ? NOTHING_TO_DO : GOT_ON;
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
    if (!healing->healer.strays || healing_troubled_seats(healing))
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

/* Nothing rings when a member has been out for long enough. */
static uint64_t time_to_rest(struct healing *healing, const struct outlook *outlook)
{
    uint64_t tick = healing->config->tick;
    uint64_t soon = members_out_for(healing->members, less(healing->spare_time, tick));
    return soon & ~outlook->abandoned ? tick / 20 : tick;
}

/* These must not wait for a repair, nor it for them. Sets *troubled after a failure. */
static enum outcome urgent_passes(struct healing *healing, bool *troubled)
{
    int mirrors = 0;
    if (mirrors_need_maintenance(healing->journal) &&
        !(mirrors = mirrors_maintain(healing->journal, &healing->healer.worker)))
        return GOT_ON;
    *troubled = mirrors < 0;
    enum outcome audited = audit(healing, audit_urgent(healing));
    return mirrors > 0 ? UNDER_WAY : audited;
}

uint64_t healer_round(void *context)
{
    struct healing *healing = context;
    struct healer *healer = &healing->healer;
    struct outlook outlook;
    if (healing_totals(healing).partial)
        return count_stripes(healing);
    retry_damage_now_and_then(healing);
    outlook_take(healing, &outlook);
    if (census_update(healing, &outlook))
        outlook_take(healing, &outlook);
    if (!members_writable(healing->members)) {
        /* Nothing can be mended, but status should say what is lacking. */
        if (audit(healing, healing->standing->behind))
            return 0;
        healer->settled_at = healer->census_rings;
        return healing->config->tick;
    }
    scrub_heed_cancel(healing);
    uint64_t hold = hold_back(healing);
    if (hold)
        return hold;
    recall_strays(healing);
    bool troubled = false;
    enum outcome urgent = urgent_passes(healing, &troubled);
    if (urgent == UNDER_WAY)
        repair_in_turn(healing, &outlook);
    if (urgent || repair(healing, &outlook) || healer->census.repair.searching ||
        audit(healing, healing->standing->unaudited) || file_stripes(healing) ||
        drain(healing, &outlook) || healer->census.drain.searching || rebalance(healing, &outlook))
        return 0;
    /* A failure that passes must not look like the end of the work. */
    troubled |= promised(healing, outlook.draining);
    if (!troubled && !healing->standing->unaudited && clock_now() >= healer->retry_at)
        healer->settled_at = healer->census_rings;
    return scrub_work(healing) ? 0 : time_to_rest(healing, &outlook);
}
