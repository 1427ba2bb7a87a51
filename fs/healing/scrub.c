/* Goes through the stripes by serial, and keeps its place in the database. */
#include "fs/healing/scrub.h"

#include <inttypes.h>

#include "fs/healing/task.h"

#define MOST_AT_ONCE (4 * MIB) /* of each shard */
#define LEAST_AT_ONCE (64 * KIB)

static uint64_t raw_size(struct healing *healing, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(healing->stripes, stripe);
    return coder ? stripe->n * stripe_shard_size(stripe, coder) : 0;
}

struct setting {
    enum meta_setting key;
    uint64_t value;
};

static int store(struct healing *healing, const struct setting *settings, size_t count)
{
    struct meta *meta;
    int error = journal_begin(healing->journal, ACCESS_FREE, &meta);
    if (error)
        return error;
    for (size_t i = 0; !error && i < count; i++)
        error = meta_setting_put(meta, settings[i].key, settings[i].value);
    return journal_end(healing->journal, error);
}

static int load(struct healing *healing, struct setting *settings, size_t count)
{
    int error = 0;
    for (size_t i = 0; !error && i < count; i++)
        JOURNAL_QUERY(error, healing->journal,
                      meta_setting_get(meta, settings[i].key, &settings[i].value));
    return error;
}

static void set_found(struct healing *healing, uint64_t found)
{
    healing_lock(healing);
    healing->healer.scrub_baseline = healing->standing->checksum_errors - found;
    healing_unlock(healing);
}

static uint64_t found_so_far(struct healing *healing)
{
    healing_lock(healing);
    uint64_t found = healing->standing->checksum_errors - healing->healer.scrub_baseline;
    healing_unlock(healing);
    return found;
}

int scrub_resume(struct healing *healing)
{
    struct setting of[] = {
        {.key = META_SCRUB_NEXT}, {.key = META_SCRUB_DONE}, {.key = META_SCRUB_FOUND}};
    int error = load(healing, of, COUNT(of));
    healing->healer.scrub_next = least(of[0].value, INT64_MAX);
    if (of[0].value) {
        task_expect(healing, TASK_SCRUB, healing_totals(healing).raw);
        task_advance(healing, TASK_SCRUB, of[1].value);
        set_found(healing, of[2].value);
    }
    return error;
}

int scrub_recall_last(struct healing *healing)
{
    struct setting of[] = {{.key = META_LAST_SCRUB_BEGAN},
                           {.key = META_LAST_SCRUB_ENDED},
                           {.key = META_LAST_SCRUB_BYTES},
                           {.key = META_LAST_SCRUB_FOUND},
                           {.key = META_LAST_SCRUB_DAMAGED}};
    int error = load(healing, of, COUNT(of));
    healing_lock(healing);
    if (!error)
        healing->healer.last_scrub =
            (struct scrub_result){of[0].value, of[1].value, of[2].value, of[3].value, of[4].value};
    healing_unlock(healing);
    return error;
}

struct scrub_result healing_last_scrub(struct healing *healing)
{
    healing_lock(healing);
    struct scrub_result result = healing->healer.last_scrub;
    healing_unlock(healing);
    return result;
}

static int store_next(struct healing *healing, uint64_t next, uint64_t done)
{
    struct setting of[] = {{META_SCRUB_NEXT, next},
                           {META_SCRUB_DONE, done},
                           {META_SCRUB_FOUND, found_so_far(healing)}};
    return store(healing, of, COUNT(of));
}

static void set_next(struct healing *healing, uint64_t next)
{
    healing_lock(healing);
    healing->healer.scrub_next = next;
    healing_unlock(healing);
}

int healing_scrub(struct healing *healing)
{
    if (!task_is_active(healing, TASK_SCRUB))
        set_found(healing, 0);
    members_probe(healing->members); /* which checks the labels */
    task_resume(healing, TASK_SCRUB);
    wakeup_ring(members_alarm(healing->members));
    if (task_is_active(healing, TASK_SCRUB))
        return members_writable(healing->members) ? journal_commit(healing->journal) : -EROFS;
    struct setting of[] = {{META_SCRUB_NEXT, 1},
                           {META_SCRUB_DONE, 0},
                           {META_SCRUB_FOUND, 0},
                           {META_SCRUB_BEGAN, (uint64_t)time(NULL)}};
    int error = store(healing, of, COUNT(of));
    if (error)
        return error;
    healing->healer.retry_damaged = true;
    members_request_audit(healing->members, UINT64_MAX);
    mirrors_suspect(healing->journal);
    task_expect(healing, TASK_SCRUB, healing_totals(healing).raw);
    set_next(healing, 1);
    wakeup_ring(members_alarm(healing->members));
    return journal_commit(healing->journal);
}

static int verify(struct healing *healing, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(healing->stripes, stripe);
    uint64_t nodes = coder ? stripe_nodes_on(stripe, healing->standing->online) & ~stripe->bad : 0;
    struct batch *batch = batch_new();
    struct disks disks;
    struct budget *budget = stripes_budget(healing->stripes);
    uint64_t booked =
        budget_take(budget, BUDGET_DECODING, stripe->n * MOST_AT_ONCE, stripe->n * LEAST_AT_ONCE);
    members_disks_to_read(healing->members, stripe_seats(stripe, nodes), &disks);
    FOR_EACH (node, nodes) {
        struct shard shard = stripe_shard(members_key(healing->members), stripe, coder, node);
        job_for_seat(
            shard_verify_add(batch, disks.of[stripe->seats[node]], &shard, booked / stripe->n),
            stripe->seats[node]);
    }
    disks_release(&disks);
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (is_shortage(stripe_judge_read(healing->stripes, stripe, job)))
            error = job_result(job);
    batch_release(batch);
    budget_give(budget, BUDGET_DECODING, booked);
    return error;
}

static int scrub_stripe(void *context, const struct stripe *stripe)
{
    struct healing *healing = context;
    if (stripe->serial >= healing->healer.scrub_end)
        return 1;
    uint64_t start = clock_now();
    int error = verify(healing, stripe);
    uint64_t done = task_done(healing, TASK_SCRUB) + raw_size(healing, stripe);
    if (!error && !(error = store_next(healing, stripe->serial + 1, done))) {
        task_advance(healing, TASK_SCRUB, raw_size(healing, stripe));
        set_next(healing, stripe->serial + 1);
    }
    healer_keep_progress(healing);
    journal_yield(healing->journal, &healing->healer.worker, start);
    return error                                                              ? error
           : healer_interrupted(healing) || task_is_held(healing, TASK_SCRUB) ? -EINTR
                                                                              : 0;
}

static int store_result(struct healing *healing)
{
    struct setting began = {.key = META_SCRUB_BEGAN};
    int error = load(healing, &began, 1);
    uint64_t now = (uint64_t)time(NULL);
    struct setting of[] = {
        {META_SCRUB_NEXT, 0},
        {META_LAST_SCRUB_BEGAN, began.value ? began.value : now},
        {META_LAST_SCRUB_ENDED, now},
        {META_LAST_SCRUB_BYTES, task_done(healing, TASK_SCRUB)},
        {META_LAST_SCRUB_FOUND, found_so_far(healing)},
        {META_LAST_SCRUB_DAMAGED, healing_totals(healing).damaged},
    };
    return error || (error = store(healing, of, COUNT(of))) ? error : scrub_recall_last(healing);
}

static void end(struct healing *healing)
{
    healing->healer.scrub_end = 0;
    set_next(healing, 0);
    task_finish(healing, TASK_SCRUB);
    journal_commit_soon(healing->journal);
}

/* It ends only when what it found has been mended, or given up on. */
static bool finish(struct healing *healing)
{
    if (!healer_is_settled(healing) || task_is_paused(healing, TASK_REPAIR) ||
        healing->compactor.evacuated != healing->needs->damage_noted || store_result(healing))
        return false;
    struct scrub_result result = healing_last_scrub(healing);
    event_send(&healing->config->events, EVENT_SCRUB_FINISHED, NULL,
               "%" PRIu64 " stripes are beyond repair; found %" PRIu64
               " checksum errors in %" PRIu64 " bytes",
               result.damaged, result.checksum_errors, result.bytes);
    end(healing);
    return true;
}

void scrub_heed_cancel(struct healing *healing)
{
    if (task_is_cancelled(healing, TASK_SCRUB) && !store_next(healing, 0, 0))
        end(healing);
}

bool scrub_work(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    healing_lock(healing);
    uint64_t next = healer->scrub_next;
    healing_unlock(healing);
    if (!next || task_is_held(healing, TASK_SCRUB))
        return false;
    /* Stripes written after the start were checksummed just now, and there may be no end of them.
     */
    if (!healer->scrub_end)
        healer->scrub_end = stripes_horizon(healing->stripes);
    int result = stripes_walk(healing->stripes, STRIPES_BY_SERIAL, &next, scrub_stripe, healing);
    return result < 0 ? result == -EINTR : finish(healing);
}
