#include "fs/healing/healer.h"

#include <inttypes.h>
#include <limits.h>

#include "fs/healing/audit.h"
#include "fs/healing/move.h"
#include "fs/healing/scrub.h"
#include "fs/healing/seats.h"
#include "fs/volume/state.h"

#define TICKS_TO_RETRY 10
#define FIRST_DAMAGE_TICKS 5
#define MAX_DAMAGE_TICKS 86400
#define WORK_PER_CENSUS 10

enum outcome {
    NOTHING_TO_DO,
    GOT_ON,
};

void healer_alert(struct volume *volume)
{
    volume->healer.alerts++;
    worker_wake(&volume->healer.worker);
}

void healer_prefer(struct volume *volume, uint64_t stripe)
{
    volume->healer.preferred[stripe % HEALER_PREFERRED] = stripe;
}

void healer_hold_back(struct volume *volume)
{
    /* Only once in a while, or a reader that keeps finding shards gone would stop all repair. */
    uint64_t now = clock_now();
    if (now > volume->healer.hold_until + TICKS_TO_RETRY * volume_tick(volume))
        volume->healer.hold_until = now + volume_tick(volume);
}

bool healer_is_settled(struct volume *volume)
{
    return volume->healer.settled_at == volume->healer.alerts;
}

bool healer_interrupted(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    return worker_stopping(&healer->worker) || !volume_writable(volume) ||
           healer->census_generation != volume->roster.generation ||
           (healer->census_alerts != healer->alerts &&
            clock_now() - healer->census_at > WORK_PER_CENSUS * healer->census_cost);
}

/* Busy applications bring commits about anyway, and would be held up by more. */
void healer_keep_progress(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    uint64_t now = clock_now();
    if (now - healer->committed_at >= volume_tick(volume) && !task_applications_busy(volume)) {
        healer->committed_at = now;
        commit_soon(volume);
    }
}

int healer_reclaim(struct volume *volume)
{
    int error = volume->healer.owes_reclaim ? commit_and_reclaim(volume, COMMIT_CHANGES) : 0;
    volume->healer.owes_reclaim &= error != 0;
    return error;
}

struct counting {
    struct outlook outlook;
    struct census census;
};

static int count_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    struct counting *counting = context;
    struct census *census = &counting->census;
    const struct coder *coder = stripe_coder(volume, stripe);
    int margin = stripe_margin(&counting->outlook, stripe);
    bool degraded = margin < (int)(stripe->n - stripe->k);
    if (!coder || (!degraded && !counting->outlook.draining))
        return 0;
    struct move repair = {0}, drain = {0};
    volume_lock(volume);
    move_to_repair(volume, &counting->outlook, stripe, &repair);
    move_to_drain(volume, &counting->outlook, stripe, &drain);
    volume_unlock(volume);
    uint64_t size = coder_shard_size(coder, stripe->subchunk);
    census->degraded += degraded;
    census->least_margin = margin < census->least_margin ? margin : census->least_margin;
    census->repair_bytes += count_of(repair.nodes) * size;
    census->drain_bytes += count_of(drain.nodes) * size;
    census->margins |= repair.nodes ? bit(margin < 0 ? 0 : (unsigned)margin + 1) : 0;
    census->out_of_room |= repair.out_of_room || drain.out_of_room;
    return 0;
}

static void look_out(struct volume *volume, struct outlook *outlook)
{
    volume_lock(volume);
    outlook_take(volume, outlook);
    volume_unlock(volume);
    outlook->retry_damaged = volume->healer.retry_damaged;
    outlook->margin = INT_MAX;
}

int healer_take_census(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    struct counting counting = {.census.least_margin = INT_MAX};
    uint64_t start = clock_now(), next = 0;
    healer->census_alerts = healer->alerts;
    healer->census_generation = volume->roster.generation;
    /* A member that is back may have what a damaged stripe lacked. */
    if (healer->admissions != volume->roster.admissions)
        healer->retry_damaged = true;
    healer->admissions = volume->roster.admissions;
    look_out(volume, &counting.outlook);
    healer->census_abandoned = counting.outlook.abandoned;
    int error = stripes_walk(volume, STRIPES_BY_ID, &next, count_stripe, &counting);
    healer->census_at = clock_now();
    healer->census_cost = healer->census_at - start;
    volume_lock(volume);
    healer->census = counting.census;
    volume_unlock(volume);
    return error;
}

/* After a sweep: the census is out of date, and what failed is left alone for a while. */
static enum outcome conclude_sweep(struct volume *volume, int error)
{
    struct healer *healer = &volume->healer;
    if (!error) {
        healer->owes_reclaim = true;
        error = healer_reclaim(volume);
    }
    volume_lock(volume);
    if (error != -EINTR && (error || healer->moves_failed))
        healer->retry_at =
            clock_now() + volume_tick(volume) * (healer->moves_done ? 0 : TICKS_TO_RETRY);
    healer->moves_done = healer->moves_failed = 0;
    volume_unlock(volume);
    healer->alerts++;
    return GOT_ON;
}

/* With the volume's lock. Why the repair has ended with work left, or NULL. */
static const char *repair_obstacle(struct volume *volume)
{
    const struct healer *healer = &volume->healer;
    if (healer->census.repair_bytes)
        return "shards could not be read or written, and will be tried again";
    if (healer->census.out_of_room)
        return "there is no room for the shards";
    if (volume->roster.holding & ~volume->roster.online & ~healer->run_out)
        return "a member has gone out";
    return volume->ledger.damaged ? "some stripes have too few good shards" : NULL;
}

static void finish_repair(struct volume *volume)
{
    const struct repair_totals *run = &volume->healer.run_totals;
    const char *obstacle = repair_obstacle(volume);
    if (task_finish(volume, TASK_REPAIR))
        volume_event(volume, obstacle ? EVENT_REPAIR_STALLED : EVENT_REPAIR_FINISHED, NULL,
                     "%s%srebuilt %" PRIu64 " bytes from %" PRIu64 " bytes read",
                     obstacle ? obstacle : "", obstacle ? "; " : "", run->rebuilt_bytes,
                     run->read_bytes);
}

static enum outcome repair(struct volume *volume, struct outlook *outlook)
{
    struct healer *healer = &volume->healer;
    volume_lock(volume);
    struct census census = healer->census;
    bool due = census.repair_bytes && clock_now() >= healer->retry_at;
    if (due && !volume->tasks[TASK_REPAIR].progress.active) {
        healer->run_totals = (struct repair_totals){0};
        healer->run_out = volume->roster.holding & ~volume->roster.online;
        volume_event(volume, EVENT_REPAIR_STARTED, NULL, "%" PRIu64 " bytes are to be rebuilt",
                     census.repair_bytes);
    }
    if (due)
        task_expect(volume, TASK_REPAIR, census.repair_bytes);
    else if (healer->census_alerts == healer->alerts && !volume->roster.behind)
        finish_repair(volume);
    volume_unlock(volume);

    int error = 0;
    FOR_EACH (level, due ? census.margins : 0) {
        outlook->margin = (int)level - 1;
        if (!error)
            error = moves_sweep(volume, TASK_REPAIR, move_to_repair, outlook);
    }
    if (!error && outlook->retry_damaged && (due || !census.repair_bytes)) {
        healer->retry_damaged = false;
        volume_lock(volume);
        if (volume->ledger.damaged)
            compactor_note_damage(volume);
        volume_unlock(volume);
    }
    return due ? conclude_sweep(volume, error) : NOTHING_TO_DO;
}

/* Whether a stripe that is not written yet is all that keeps one of the seats from being empty. */
static bool promised(struct volume *volume, uint64_t seats)
{
    bool found = false;
    volume_lock(volume);
    FOR_EACH (seat, seats)
        found |= volume->space.pending[seat] && !volume->ledger.stored[seat];
    volume_unlock(volume);
    return found;
}

static enum outcome drain(struct volume *volume, struct outlook *outlook)
{
    volume_lock(volume);
    uint64_t bytes = volume->healer.census.drain_bytes;
    if (outlook->draining)
        task_expect(volume, TASK_DRAIN, bytes);
    else
        task_finish(volume, TASK_DRAIN);
    volume_unlock(volume);
    if (bytes && clock_now() >= volume->healer.retry_at)
        return conclude_sweep(volume, moves_sweep(volume, TASK_DRAIN, move_to_drain, outlook));
    uint64_t leaving = outlook->draining | outlook->abandoned;
    /* The open stripe was promised these seats, and gives them up only when it is sealed. */
    if (promised(volume, leaving))
        commit_and_reclaim(volume, COMMIT_SEAL);
    return seats_release(volume, leaving) ? GOT_ON : NOTHING_TO_DO;
}

static enum outcome rebalance(struct volume *volume, struct outlook *outlook)
{
    if (!seats_want_rebalance(volume) || outlook->draining || clock_now() < volume->healer.retry_at)
        return NOTHING_TO_DO;
    uint64_t admissions = volume->roster.admissions;
    volume_lock(volume);
    task_expect(volume, TASK_REBALANCE, outlook_imbalance(volume, outlook));
    volume_unlock(volume);
    int error = moves_sweep(volume, TASK_REBALANCE, move_to_balance, outlook);
    volume_lock(volume);
    bool done = !error && !volume->healer.moves_done && !volume->healer.moves_failed;
    if (done)
        task_finish(volume, TASK_REBALANCE);
    volume_unlock(volume);
    if (done)
        error = seats_end_rebalance(volume, admissions);
    return conclude_sweep(volume, error);
}

static enum outcome audit(struct volume *volume, uint64_t seats)
{
    struct audit_findings findings;
    if (!seats || audit_members(volume, seats, &findings))
        return NOTHING_TO_DO;
    mirrors_clear(volume, seats);
    healer_reclaim(volume);
    return GOT_ON;
}

/* The cause may have passed, as when a controller resets. The pauses double, up to a limit. */
static void retry_damage_now_and_then(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    volume_lock(volume);
    uint64_t damaged = volume->ledger.damaged, now = clock_now();
    volume_unlock(volume);
    if (damaged > healer->damaged) {
        healer->damage_pause = FIRST_DAMAGE_TICKS;
        healer->damage_tried_at = now;
    } else if (damaged &&
               now - healer->damage_tried_at > healer->damage_pause * volume_tick(volume)) {
        healer->damage_pause = least(2 * healer->damage_pause, MAX_DAMAGE_TICKS);
        healer->damage_tried_at = now;
        healer->retry_damaged = true;
        healer->alerts++;
    }
    healer->damaged = damaged;
}

/* Strays are orphans like any others once every shard is in its place. */
static void recall_strays(struct volume *volume)
{
    struct roster *roster = &volume->roster;
    if (!volume->healer.strays || volume->ledger.lacking_seats ||
        roster->holding & ~roster->online || roster->behind)
        return;
    pthread_mutex_lock(&roster->lock);
    roster->unaudited |= volume->healer.strays & roster->online;
    pthread_mutex_unlock(&roster->lock);
    volume->healer.strays = 0;
}

static bool census_is_due(struct volume *volume, const struct outlook *outlook)
{
    const struct healer *healer = &volume->healer;
    volume_lock(volume);
    bool waits_for_room = healer->census.out_of_room;
    volume_unlock(volume);
    uint64_t pause = most(volume_tick(volume), WORK_PER_CENSUS * healer->census_cost);
    return healer->census_alerts != healer->alerts ||
           healer->census_abandoned != outlook->abandoned ||
           (waits_for_room && clock_now() - healer->census_at > pause);
}

uint64_t healer_round(void *context)
{
    struct volume *volume = context;
    struct healer *healer = &volume->healer;
    struct outlook outlook;
    retry_damage_now_and_then(volume);
    look_out(volume, &outlook);
    if (census_is_due(volume, &outlook)) {
        healer_take_census(volume);
        look_out(volume, &outlook);
    }
    if (!volume_writable(volume)) {
        /* Nothing can be mended, but status should say what is lacking. */
        if (audit(volume, volume->roster.behind))
            return 0;
        healer->settled_at = healer->census_alerts;
        return volume_tick(volume);
    }
    uint64_t hold = less(healer->hold_until, clock_now());
    if (hold)
        return hold;

    recall_strays(volume);
    bool troubled = false;
    if (mirrors_need_tending(volume)) {
        if (!mirrors_tend(volume))
            return 0;
        troubled = true;
    }
    if (audit(volume, volume->roster.behind) || repair(volume, &outlook) ||
        audit(volume, volume->roster.unaudited) || drain(volume, &outlook) ||
        rebalance(volume, &outlook))
        return 0;
    /* A failure that passes must not look like the end of the work. */
    troubled |= promised(volume, outlook.draining);
    if (!troubled && !volume->roster.unaudited && clock_now() >= healer->retry_at)
        healer->settled_at = healer->census_alerts;
    return scrub_work(volume) ? 0 : volume_tick(volume);
}
