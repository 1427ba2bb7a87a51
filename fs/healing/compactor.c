/* Decides which stripes are rewritten, and when. */
#include "fs/healing/compactor.h"

#include <inttypes.h>
#include <time.h>

#include "fs/healing/defragment.h"
#include "fs/healing/repack.h"
#include "fs/healing/task.h"
#include "fs/healing/victims.h"

/* A stripe is short below the power of two under this part of a plain one. */
#define SHORT_SHARE 3
#define TICKS_TO_IDLE 2
#define TICKS_BESIDE_READERS 60
#define TICKS_TO_RETRY 10
#define REST_PER_SURVEY 50
#define MERGES_PER_RESCUE 64

/* Which stripes are rewritten, and what it must gain to be worth starting. */
struct policy {
    unsigned live_below; /* in 64ths of the capacity */
    unsigned gain_share; /* one part in this of all stripes' capacity; 0 for any gain */
    unsigned merges;     /* or this many stripes fewer; 0 leaves short stripes alone */
};

static const struct policy busy_policy = {32, 4, 2048}, idle_policy = {58, 24, 16},
                           requested_policy = {63, 0, 1},
                           rescue_policies[] = {{32, 0, 0}, {48, 0, 0}, {61, 0, 0}, {0, 0, 1}};

struct pass {
    enum task_kind task;
    const struct policy *policy; /* NULL to convert, or to evacuate */
    struct victims victims;
    bool rescuing;
    bool merging, yielded;       /* it makes large stripes of small ones; and has given way */
    uint64_t changed;            /* applications' last change before it */
    uint64_t reached;            /* the serial of the last stripe that it took */
    uint64_t smallest, full;     /* capacities of a new stripe */
    struct victim_totals totals; /* of the survey, and then of the work so far */
    struct repack repack;
};

uint64_t compactor_unmerged(struct healing *healing)
{
    return victims_to_merge(healing).bytes;
}

static bool evacuates(const struct pass *pass)
{
    return pass->victims.kind == VICTIMS_DAMAGED;
}

static int pass_begin(struct healing *healing, struct pass *pass)
{
    struct victims *victims = &pass->victims;
    const struct coder *coder;
    victims->healing = healing;
    victims->layout = members_layout(healing->members);
    victims->horizon = stripes_horizon(healing->stripes);
    pass->repack = (struct repack){.healing = healing, .room = ROOM_COMPACT};
    int error = stripes_coder(healing->stripes, &victims->layout, &coder);
    if (error)
        return error;
    pass->smallest = coder_capacity(coder, SHARD_BLOCK);
    pass->full = coder_capacity(coder, healing_totals(healing).limits.subchunk);
    pass->changed = journal_last_change(healing->journal);
    struct merging merging = victims_to_merge(healing);
    pass->merging &= merging.bytes != 0;
    victims->live_below = pass->policy ? pass->policy->live_below : 0;
    if (pass->policy && pass->policy->merges)
        victims->short_below =
            pass->merging ? merging.small_below : size_class_of(pass->full / SHORT_SHARE);
    pass->repack.size = pass->rescuing || evacuates(pass) ? pass->full : merging.largest;
    return 0;
}

static bool worthwhile(struct healing *healing, struct pass *pass)
{
    const struct policy *policy = pass->policy;
    const struct victim_totals *found = &pass->totals;
    if (pass_begin(healing, pass))
        return false;
    uint64_t start = clock_now();
    if (victims_survey(&pass->victims, &pass->totals))
        return false;
    healing->compactor.next_survey_at =
        start + most(healing->config->tick, REST_PER_SURVEY * (clock_now() - start));
    uint64_t gain = less(found->capacity, round_up(found->live, pass->smallest));
    uint64_t fewer = less(found->count, round_up(found->live, pass->full) / pass->full);
    uint64_t enough =
        policy->gain_share ? healing_totals(healing).capacity / policy->gain_share : 0;
    bool fills_one = pass->merging && found->capacity >= pass->repack.size;
    pass->repack.size = least(pass->repack.size, found->capacity);
    return gain > enough || (policy->merges && fewer >= policy->merges) || fills_one;
}

static bool healer_moves_shards(struct healing *healing)
{
    return task_is_active(healing, TASK_REPAIR) || task_is_active(healing, TASK_DRAIN) ||
           task_is_active(healing, TASK_REBALANCE);
}

/* Nobody has asked for it, and it can take days. */
static bool merges_unasked(const struct pass *pass)
{
    return pass->merging && pass->policy == &idle_policy;
}

static bool must_make_way(struct healing *healing, const struct pass *pass)
{
    const struct compactor *compactor = &healing->compactor;
    struct clrgc_layout layout = members_layout(healing->members);
    if (healing->compactor.worker.stopping || !layout_equal(&layout, &pass->victims.layout))
        return true;
    if (pass->rescuing)
        return pass->totals.capacity >= pass->repack.written + 2 * pass->full ||
               pass->totals.count >= pass->repack.stripes + MERGES_PER_RESCUE;
    return healing->needs->room_asked != compactor->answered ||
           (!evacuates(pass) &&
            (task_is_active(healing, TASK_REPAIR) || task_is_held(healing, pass->task)));
}

/* Returns false if it is to make way instead. */
static bool await_turn(struct healing *healing, const struct pass *pass, uint64_t bytes)
{
    for (uint64_t delay; (delay = task_delay(healing, pass->task, bytes));) {
        if (must_make_way(healing, pass) ||
            healing->needs->damage_noted != healing->compactor.evacuated)
            return false;
        worker_pause(&healing->compactor.worker, least(delay, healing->config->tick / 4));
    }
    return true;
}

/* One that is paused stays under way, and one that is cancelled is left to heed_cancel(). */
static void end_compacting(struct healing *healing)
{
    if (!task_is_held(healing, TASK_COMPACT))
        task_finish(healing, TASK_COMPACT);
}

static int rewrite_stripe(void *context, const struct stripe *stripe)
{
    struct pass *pass = context;
    struct healing *healing = pass->repack.healing;
    uint64_t capacity = victim_capacity(&pass->victims, stripe);
    if (!capacity)
        return healing->compactor.worker.stopping ? -EINTR : 0;
    if (pass->task == TASK_CONVERT && !await_turn(healing, pass, capacity))
        return -EINTR;
    uint64_t written = pass->repack.written, start = clock_now();
    int error = repack_stripe(&pass->repack, stripe);
    pass->totals.count++;
    pass->reached = stripe->serial;
    pass->totals.capacity += capacity;
    if (!evacuates(pass) && !pass->rescuing)
        task_advance(healing, pass->task, pass->policy ? stripe->live : capacity);
    /* Only just after a stripe was written, so that each idle spell gets some way. */
    bool disturbed =
        written != pass->repack.written && journal_last_change(healing->journal) != pass->changed;
    pass->yielded = merges_unasked(pass) && (disturbed || healer_moves_shards(healing));
    bool stop = pass->yielded || must_make_way(healing, pass);
    if (written != pass->repack.written && !journal_is_busy(healing->journal))
        journal_commit_soon(healing->journal);
    if (!pass->rescuing)
        journal_yield(healing->journal, &healing->compactor.worker, start);
    return error ? error : stop ? -EINTR : 0;
}

/* Returns -EINTR if it made way for something else. */
static int rewrite(struct healing *healing, struct pass *pass)
{
    pass->totals = (struct victim_totals){0};
    int result = victims_walk(&pass->victims, rewrite_stripe, pass);
    int error = repack_finish(&pass->repack,
                              result < 0 && (result != -EINTR || pass->yielded) ? result : 0);
    int commit_error = stripes_commit(healing->stripes);
    return error ? error : commit_error ? commit_error : result < 0 ? result : 0;
}

static int compact(struct healing *healing, const struct policy *policy, bool merging)
{
    struct pass pass = {.task = TASK_COMPACT, .policy = policy, .merging = merging};
    if (!worthwhile(healing, &pass))
        return 0;
    task_expect(healing, TASK_COMPACT, pass.totals.live);
    int error = rewrite(healing, &pass);
    if (pass.yielded)
        end_compacting(healing);
    return error;
}

/* The cheapest stripes first, and only as many as a waiting writer needs. Merging frees inodes. */
static bool rescue(struct healing *healing)
{
    for (size_t i = 0; i < COUNT(rescue_policies); i++) {
        struct pass pass = {.policy = &rescue_policies[i], .rescuing = true};
        if (!worthwhile(healing, &pass))
            continue;
        int error = rewrite(healing, &pass);
        if ((!error || error == -EINTR) &&
            (pass.totals.capacity > pass.repack.written || pass.totals.count > pass.repack.stripes))
            return true;
    }
    return false;
}

static void answer_writers(struct healing *healing)
{
    uint64_t asked = healing->needs->room_asked;
    if (asked == healing->compactor.answered)
        return;
    healing->compactor.answered = asked;
    stripes_answer(healing->stripes, asked, members_writable(healing->members) && rescue(healing));
}

static int evacuate(struct healing *healing, uint64_t notes)
{
    struct compactor *compactor = &healing->compactor;
    struct pass pass = {.victims.kind = VICTIMS_DAMAGED};
    int error = members_writable(healing->members) ? pass_begin(healing, &pass) : -EROFS;
    if (!error)
        error = rewrite(healing, &pass);
    if (error == -EINTR || is_shortage(error))
        return error;
    uint64_t damaged = healing_totals(healing).damaged;
    bool all_here = !(standing_out(healing->standing));
    if (damaged > compactor->announced_loss)
        event_send(&healing->config->events, EVENT_DATA_LOST, NULL,
                   "%" PRIu64 " stripes are beyond repair%s; status names the files", damaged,
                   all_here ? "" : " without the members that are out");
    compactor->announced_loss = damaged;
    compactor->evacuated = notes;
    wakeup_ring(members_alarm(healing->members));
    return 0;
}

static int convert(struct healing *healing, uint64_t bytes)
{
    struct pass pass = {.task = TASK_CONVERT, .victims.kind = VICTIMS_UNCONVERTED};
    int error = pass_begin(healing, &pass);
    task_expect(healing, TASK_CONVERT, bytes);
    /* A layout that takes more space must leave the reserve to the compactor. */
    if (space_data_in(&pass.victims.layout, healing_totals(healing).raw / pass.victims.layout.n) <
        healing_totals(healing).capacity / WHOLE * (WHOLE - 1))
        pass.repack.room = ROOM_DATA;
    if (!error)
        error = rewrite(healing, &pass);
    healing->compactor.out_of_room = error == -ENOSPC;
    if (error != -EINTR && healing_totals(healing).unconverted >= bytes)
        healing->compactor.retry_at = clock_now() + TICKS_TO_RETRY * healing->config->tick;
    wakeup_ring(
        members_alarm(healing->members)); /* the number of mirrors follows the layouts in use */
    return error;
}

/* First, for the stripes that it empties need no merging. Where it fails, compacting may still
 * work. */
static int defragment_and_compact(struct healing *healing, const struct policy *policy)
{
    int error = defragment(healing, policy == &requested_policy);
    if (error == -EINTR && policy != &requested_policy)
        end_compacting(healing);
    return error == -EINTR || is_shortage(error) ? error : compact(healing, policy, true);
}

/* It goes on where it had to make way, and leaves its own new stripes alone. */
static int recompress(struct healing *healing)
{
    struct compactor *compactor = &healing->compactor;
    struct pass pass = {.task = TASK_COMPACT, .victims.kind = VICTIMS_ALL};
    int error = pass_begin(healing, &pass);
    if (atomic_exchange(&compactor->recompress, false)) {
        compactor->recompress_from = 1;
        compactor->recompress_to = pass.victims.horizon;
        task_expect(healing, TASK_COMPACT, healing_totals(healing).capacity);
    }
    if (!compactor->recompress_to)
        return 0;
    pass.victims.first = compactor->recompress_from;
    pass.victims.horizon = compactor->recompress_to;
    pass.repack.compression = stripes_compression(healing->stripes);
    if (!error)
        error = rewrite(healing, &pass);
    if (error == -EINTR && pass.reached)
        compactor->recompress_from = pass.reached + 1;
    if (error == -EINTR || is_shortage(error))
        return error;
    compactor->recompress_to = 0;
    compactor->recompress_error = error;
    return 0;
}

static int compact_on_request(struct healing *healing)
{
    int error = stripes_sync(healing->stripes);
    if (!error)
        error = recompress(healing);
    if (!error)
        error = defragment_and_compact(healing, &requested_policy);
    if (error == -EINTR || is_shortage(error))
        return error;
    journal_tidy(healing->journal);
    healing->compactor.requested = !error && healing->compactor.recompress;
    return 0;
}

/*
 * Merging frees no space, so readers may put it off for a while. The pause after the healer lets
 * whoever waits for that see that it is done.
 */
static bool may_merge(struct healing *healing, uint64_t now, uint64_t changed)
{
    uint64_t tick = healing->config->tick, idle = TICKS_TO_IDLE * tick;
    return clock_since(now, healing->compactor.moved_at) >= idle &&
           (clock_since(now, journal_last_use(healing->journal)) >= idle ||
            clock_since(now, changed) >= TICKS_BESIDE_READERS * tick);
}

/* Each kind of survey runs once for any changes by applications, and so cannot go in circles. */
static int compact_unasked(struct healing *healing)
{
    struct compactor *compactor = &healing->compactor;
    uint64_t now = clock_now(), changed = journal_last_change(healing->journal) + 1;
    bool idle = clock_since(now, changed) >= TICKS_TO_IDLE * healing->config->tick;
    bool merging = idle && may_merge(healing, now, changed);
    uint64_t *surveyed = &compactor->surveyed[idle + merging];
    /* A member that is back makes it safe to rewrite more. */
    uint64_t happened =
        changed + healing->standing->admissions + (merging ? compactor->moved_at : 0);
    bool rested = merging && compactor->rest_ends && (uint64_t)time(NULL) >= compactor->rest_ends;
    if ((*surveyed == happened && !rested) || compactor->cancelled_at == changed ||
        now < compactor->next_survey_at)
        return 0;
    int error = idle ? journal_commit(healing->journal) : 0;
    if (!error)
        error = merging ? defragment_and_compact(healing, &idle_policy)
                        : compact(healing, idle ? &idle_policy : &busy_policy, false);
    if (error != -EINTR && !is_shortage(error))
        *surveyed = happened;
    return error;
}

/* What nobody asked for would start again at once, so that waits for the next change. */
static void heed_cancel(struct healing *healing)
{
    struct compactor *compactor = &healing->compactor;
    if (!task_is_cancelled(healing, TASK_COMPACT))
        return;
    compactor->requested = compactor->recompress = false;
    compactor->recompress_to = 0;
    compactor->cancelled_at = journal_last_change(healing->journal) + 1;
    task_finish(healing, TASK_COMPACT);
}

bool compactor_waits_for_members(struct healing *healing)
{
    return healing_totals(healing).unconverted &&
           rooms_lacking(healing->standing, members_layout(healing->members).n);
}

bool compactor_is_settled(struct healing *healing)
{
    const struct compactor *compactor = &healing->compactor;
    return compactor->evacuated == healing->needs->damage_noted && !compactor->requested &&
           !task_is_active(healing, TASK_COMPACT) &&
           (compactor->out_of_room || compactor_waits_for_members(healing) ||
            (!healing_totals(healing).unconverted && !task_is_active(healing, TASK_CONVERT)));
}

uint64_t compactor_round(void *context)
{
    struct healing *healing = context;
    struct compactor *compactor = &healing->compactor;
    answer_writers(healing);
    if (healing_totals(healing).partial)
        return healing->config->tick;
    heed_cancel(healing);
    uint64_t notes = healing->needs->damage_noted,
             unconverted = healing_totals(healing).unconverted;
    bool held = task_is_held(healing, TASK_COMPACT);
    bool requested = compactor->requested && !held,
         repairing = task_is_active(healing, TASK_REPAIR);
    bool waiting = compactor_waits_for_members(healing) || task_is_paused(healing, TASK_CONVERT);
    if (unconverted && task_is_paused(healing, TASK_CONVERT))
        task_expect(healing, TASK_CONVERT, unconverted);
    if (healer_moves_shards(healing))
        compactor->moved_at = clock_now();
    if (!unconverted) {
        task_finish(healing, TASK_CONVERT);
        compactor->out_of_room = false;
    }

    int result = 0;
    bool again = true;
    if (notes != compactor->evacuated)
        result = evacuate(healing, notes);
    else if (repairing && members_writable(healing->members))
        return healing->config->tick / 4;
    else if (requested)
        result = compact_on_request(healing);
    else if (!members_writable(healing->members))
        again = false;
    else if (unconverted && !waiting && clock_now() >= compactor->retry_at)
        convert(healing, unconverted);
    else
        again = !held && (result = compact_unasked(healing)) == -EINTR;

    if (result != -EINTR && !compactor->requested)
        end_compacting(healing);
    return again && !is_shortage(result) ? 0 : healing->config->tick;
}
