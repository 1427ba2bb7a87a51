#include "fs/healing/compactor.h"

#include <inttypes.h>

#include "fs/base/shortage.h"
#include "fs/healing/repack.h"
#include "fs/volume/state.h"

#define WHOLE 64
#define SHORT_SHARE 4 /* a stripe is short below one part in this of a full one */
#define TICKS_TO_IDLE 2
#define TICKS_TO_RETRY 10
#define REST_PER_SURVEY 50
#define MERGES_PER_RESCUE 64

/* Which stripes are rewritten, and what it must gain to be worth starting. */
struct policy {
    unsigned live_below; /* in 64ths of the capacity */
    unsigned gain_share; /* one part in this of all stripes' capacity; 0 for any gain */
    unsigned merges;     /* or this many stripes fewer; 0 leaves short stripes alone */
};

static const struct policy busy_policy = {32, 4, 256}, idle_policy = {58, 24, 16},
                           requested_policy = {63, 0, 1},
                           rescue_policies[] = {{32, 0, 0}, {48, 0, 0}, {61, 0, 0}, {0, 0, 1}};

struct pass {
    enum task_kind task;
    const struct policy *policy; /* NULL to convert, or to evacuate */
    bool evacuating, rescuing;
    struct clrgc_layout layout;
    uint64_t smallest, full; /* capacities of a new stripe */
    uint64_t horizon;        /* later serials are this pass's own work, or too new to judge */
    uint64_t count, capacity, live;
    struct repack repack;
};

static int pass_begin(struct volume *volume, struct pass *pass)
{
    struct coder *coder;
    pass->layout = roster_layout(volume);
    pass->horizon = drafts_await(volume);
    pass->repack = (struct repack){.volume = volume, .room = ROOM_COMPACT};
    int error = coder_get(volume, &pass->layout, &coder);
    if (error)
        return error;
    volume_lock(volume);
    pass->smallest = coder_capacity(coder, SHARD_BLOCK);
    pass->full = coder_capacity(coder, volume->space.limits.subchunk);
    volume_unlock(volume);
    return 0;
}

/* The stripe's capacity if the pass is to rewrite it, else 0. */
static uint64_t as_victim(struct volume *volume, const struct pass *pass,
                          const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    if (!coder || stripe->serial >= pass->horizon || stripe->damaged != pass->evacuating ||
        !repack_is_safe(volume, stripe))
        return 0;
    uint64_t capacity = coder_capacity(coder, stripe->subchunk);
    if (!pass->policy)
        return pass->evacuating || !layout_equal(&coder->layout, &pass->layout) ? capacity : 0;
    bool wasteful = stripe->live < capacity / WHOLE * pass->policy->live_below;
    bool is_short = pass->policy->merges && capacity < pass->full / SHORT_SHARE;
    return stripe->live && (wasteful || is_short) ? capacity : 0;
}

static int survey_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    struct pass *pass = context;
    uint64_t capacity = as_victim(volume, pass, stripe);
    pass->count += capacity != 0;
    pass->capacity += capacity;
    pass->live += capacity ? stripe->live : 0;
    return 0;
}

static bool worthwhile(struct volume *volume, struct pass *pass)
{
    const struct policy *policy = pass->policy;
    uint64_t next = 0, start = clock_now();
    if (pass_begin(volume, pass) || stripes_walk(volume, STRIPES_BY_ID, &next, survey_stripe, pass))
        return false;
    volume->compactor.next_survey_at =
        start + most(volume_tick(volume), REST_PER_SURVEY * (clock_now() - start));
    uint64_t gain = less(pass->capacity, round_up(pass->live, pass->smallest));
    uint64_t fewer = less(pass->count, round_up(pass->live, pass->full) / pass->full);
    volume_lock(volume);
    uint64_t enough = policy->gain_share ? volume->ledger.capacity / policy->gain_share : 0;
    volume_unlock(volume);
    return gain > enough || (policy->merges && fewer >= policy->merges);
}

/* With the volume's lock. */
static bool must_make_way(struct volume *volume, const struct pass *pass)
{
    const struct compactor *compactor = &volume->compactor;
    struct clrgc_layout layout = roster_layout(volume);
    if (worker_stopping(&volume->compactor.worker) || !layout_equal(&layout, &pass->layout))
        return true;
    if (pass->rescuing)
        return pass->capacity >= pass->repack.written + 2 * pass->full ||
               pass->count >= pass->repack.stripes + MERGES_PER_RESCUE;
    return compactor->asked != compactor->answered ||
           (!pass->evacuating && volume->tasks[TASK_REPAIR].progress.active);
}

static int rewrite_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    struct pass *pass = context;
    uint64_t capacity = as_victim(volume, pass, stripe), start = clock_now();
    if (!capacity)
        return stripe->serial >= pass->horizon;
    uint64_t written = pass->repack.written;
    int error = repack_stripe(&pass->repack, stripe);
    pass->count++;
    pass->capacity += capacity;
    volume_lock(volume);
    if (!pass->evacuating && !pass->rescuing)
        task_advance(volume, pass->task, pass->policy ? stripe->live : capacity);
    bool stop = must_make_way(volume, pass);
    volume_unlock(volume);
    if (written != pass->repack.written && !task_applications_busy(volume))
        commit_soon(volume);
    if (!pass->rescuing)
        task_yield(volume, &volume->compactor.worker, start);
    return error ? error : stop ? -EINTR : 0;
}

/* Returns -EINTR if it made way for something else. */
static int rewrite(struct volume *volume, struct pass *pass)
{
    uint64_t next = 0;
    pass->count = pass->capacity = 0;
    int result = stripes_walk(volume, STRIPES_BY_SERIAL, &next, rewrite_stripe, pass);
    int error = repack_finish(&pass->repack, result < 0 && result != -EINTR ? result : 0);
    int commit_error = commit_and_reclaim(volume, COMMIT_CHANGES);
    return error ? error : commit_error ? commit_error : result < 0 ? result : 0;
}

static int compact(struct volume *volume, const struct policy *policy)
{
    struct pass pass = {.task = TASK_COMPACT, .policy = policy};
    if (!worthwhile(volume, &pass))
        return 0;
    volume_lock(volume);
    task_expect(volume, TASK_COMPACT, pass.live);
    volume_unlock(volume);
    return rewrite(volume, &pass);
}

/* The cheapest stripes first, and only as many as a waiting writer needs. Merging frees inodes. */
static bool rescue(struct volume *volume)
{
    for (size_t i = 0; i < COUNT(rescue_policies); i++) {
        struct pass pass = {.policy = &rescue_policies[i], .rescuing = true};
        if (!worthwhile(volume, &pass))
            continue;
        int error = rewrite(volume, &pass);
        if ((!error || error == -EINTR) &&
            (pass.capacity > pass.repack.written || pass.count > pass.repack.stripes))
            return true;
    }
    return false;
}

static void answer_writers(struct volume *volume)
{
    struct compactor *compactor = &volume->compactor;
    volume_lock(volume);
    uint64_t asked = compactor->asked;
    bool waiting = asked != compactor->answered;
    volume_unlock(volume);
    if (!waiting)
        return;
    bool rescued = volume_writable(volume) && rescue(volume);
    volume_lock(volume);
    compactor->answered = asked;
    compactor->rescued = rescued;
    pthread_cond_broadcast(&volume->changed);
    volume_unlock(volume);
}

int compactor_rescue(struct volume *volume)
{
    struct compactor *compactor = &volume->compactor;
    volume_lock(volume);
    uint64_t ticket = ++compactor->asked;
    worker_wake(&compactor->worker);
    while (compactor->answered < ticket && !worker_stopping(&compactor->worker))
        clock_wait(&volume->changed, &volume->lock, clock_now() + volume_tick(volume));
    bool rescued = compactor->answered >= ticket && compactor->rescued;
    volume_unlock(volume);
    return rescued;
}

void compactor_note_damage(struct volume *volume)
{
    volume->compactor.evacuate++;
    worker_wake(&volume->compactor.worker);
}

static int evacuate(struct volume *volume, uint64_t notes)
{
    struct compactor *compactor = &volume->compactor;
    struct pass pass = {.evacuating = true};
    int error = volume_writable(volume) ? pass_begin(volume, &pass) : -EROFS;
    if (!error)
        error = rewrite(volume, &pass);
    if (error == -EINTR || is_shortage(error))
        return error;
    volume_lock(volume);
    compactor->evacuate -= notes;
    bool all_here = !(volume->roster.holding & ~volume->roster.online);
    if (volume->ledger.damaged > compactor->announced_loss)
        volume_event(volume, EVENT_DATA_LOST, NULL,
                     "%" PRIu64 " stripes are beyond repair%s; status names the files",
                     volume->ledger.damaged, all_here ? "" : " without the members that are out");
    compactor->announced_loss = volume->ledger.damaged;
    volume_unlock(volume);
    healer_alert(volume);
    return 0;
}

static int convert(struct volume *volume, uint64_t bytes)
{
    struct pass pass = {.task = TASK_CONVERT};
    int error = pass_begin(volume, &pass);
    volume_lock(volume);
    task_expect(volume, TASK_CONVERT, bytes);
    /* A layout that takes more space must leave the reserve to the compactor. */
    if (space_data_in(&pass.layout, volume->ledger.raw / pass.layout.n) <
        volume->ledger.capacity / WHOLE * (WHOLE - 1))
        pass.repack.room = ROOM_DATA;
    volume_unlock(volume);
    if (!error)
        error = rewrite(volume, &pass);
    volume_lock(volume);
    volume->compactor.out_of_room = error == -ENOSPC;
    if (error != -EINTR && ledger_unconverted(volume) >= bytes)
        volume->compactor.retry_at = clock_now() + TICKS_TO_RETRY * volume_tick(volume);
    volume_unlock(volume);
    healer_alert(volume); /* the number of mirrors follows the layouts in use */
    return error;
}

static int compact_on_request(struct volume *volume)
{
    int error = volume_sync(volume);
    if (!error)
        error = compact(volume, &requested_policy);
    if (error == -EINTR || is_shortage(error))
        return error;
    commit_tidy(volume);
    volume_lock(volume);
    volume->compactor.requested = false;
    volume_unlock(volume);
    return 0;
}

/* Each kind of survey runs once for any changes by applications, and so cannot go in circles. */
static int compact_unasked(struct volume *volume)
{
    struct compactor *compactor = &volume->compactor;
    uint64_t now = clock_now(), changed = volume->last_change + 1;
    bool idle = clock_since(now, changed) >= TICKS_TO_IDLE * volume_tick(volume);
    uint64_t *surveyed = idle ? &compactor->surveyed_idle : &compactor->surveyed_busy;
    /* A member that is back makes it safe to rewrite more. */
    uint64_t happened = changed + volume->roster.admissions;
    if (*surveyed == happened || now < compactor->next_survey_at)
        return 0;
    int error = idle ? volume_commit(volume) : 0;
    if (!error)
        error = compact(volume, idle ? &idle_policy : &busy_policy);
    if (error != -EINTR && !is_shortage(error))
        *surveyed = happened;
    return error;
}

bool compactor_waits_for_members(struct volume *volume)
{
    return ledger_unconverted(volume) && space_lacking_seats(volume, roster_layout(volume).n);
}

bool compactor_is_settled(struct volume *volume)
{
    const struct compactor *compactor = &volume->compactor;
    return !compactor->evacuate && !volume->tasks[TASK_COMPACT].progress.active &&
           (compactor->out_of_room || compactor_waits_for_members(volume) ||
            (!ledger_unconverted(volume) && !volume->tasks[TASK_CONVERT].progress.active));
}

uint64_t compactor_round(void *context)
{
    struct volume *volume = context;
    struct compactor *compactor = &volume->compactor;
    answer_writers(volume);
    volume_lock(volume);
    uint64_t notes = compactor->evacuate, unconverted = ledger_unconverted(volume);
    bool requested = compactor->requested, healing = volume->tasks[TASK_REPAIR].progress.active;
    bool waiting = compactor_waits_for_members(volume);
    if (!unconverted) {
        task_finish(volume, TASK_CONVERT);
        compactor->out_of_room = false;
    }
    volume_unlock(volume);

    int result = 0;
    bool again = true;
    if (notes)
        result = evacuate(volume, notes);
    else if (healing && volume_writable(volume))
        return volume_tick(volume) / 4;
    else if (requested)
        result = compact_on_request(volume);
    else if (!volume_writable(volume))
        again = false;
    else if (unconverted && !waiting && clock_now() >= compactor->retry_at)
        convert(volume, unconverted);
    else
        again = (result = compact_unasked(volume)) == -EINTR;

    volume_lock(volume);
    if (result != -EINTR && !compactor->requested)
        task_finish(volume, TASK_COMPACT);
    volume_unlock(volume);
    return again && !is_shortage(result) ? 0 : volume_tick(volume);
}

int volume_compact(struct volume *volume, struct problem *why)
{
    if (!volume_writable(volume))
        return volume_refuse(volume, -EROFS, why);
    volume_lock(volume);
    volume->compactor.requested = true;
    if (!volume->tasks[TASK_COMPACT].progress.active)
        task_expect(volume, TASK_COMPACT, 0);
    volume_unlock(volume);
    worker_wake(&volume->compactor.worker);
    return 0;
}
