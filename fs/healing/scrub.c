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

int scrub_resume(struct healing *healing)
{
    uint64_t next = 0, done = 0;
    struct meta *meta = journal_lock(healing->journal);
    int error = meta_setting_get(meta, META_SCRUB_NEXT, &next);
    if (!error)
        error = meta_setting_get(meta, META_SCRUB_DONE, &done);
    journal_unlock(healing->journal);
    healing->healer.scrub_next = least(next, INT64_MAX);
    if (next) {
        task_expect(healing, TASK_SCRUB, healing_totals(healing).raw);
        task_advance(healing, TASK_SCRUB, done);
    }
    return error;
}

static int store_next(struct healing *healing, uint64_t next, uint64_t done)
{
    struct meta *meta;
    int error = journal_begin(healing->journal, ACCESS_FREE, &meta);
    if (error)
        return error;
    error = meta_setting_put(meta, META_SCRUB_NEXT, next);
    return journal_end(healing->journal,
                       error ? error : meta_setting_put(meta, META_SCRUB_DONE, done));
}

static void set_next(struct healing *healing, uint64_t next)
{
    healing_lock(healing);
    healing->healer.scrub_next = next;
    healing_unlock(healing);
}

int healing_scrub(struct healing *healing)
{
    members_probe(healing->members); /* which checks the labels */
    if (task_is_active(healing, TASK_SCRUB))
        return members_writable(healing->members) ? journal_commit(healing->journal) : -EROFS;
    int error = store_next(healing, 1, 0);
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
    return error ? error : healer_interrupted(healing) ? -EINTR : 0;
}

/* It ends only when what it found has been mended, or given up on. */
static bool finish(struct healing *healing)
{
    if (!healer_is_settled(healing) ||
        healing->compactor.evacuated != healing->needs->damage_noted || store_next(healing, 0, 0))
        return false;
    healing->healer.scrub_end = 0;
    set_next(healing, 0);
    event_send(&healing->config->events, EVENT_SCRUB_FINISHED, NULL,
               "%" PRIu64 " stripes are beyond repair", healing_totals(healing).damaged);
    task_finish(healing, TASK_SCRUB);
    journal_commit_soon(healing->journal);
    return true;
}

bool scrub_work(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    healing_lock(healing);
    uint64_t next = healer->scrub_next;
    healing_unlock(healing);
    if (!next)
        return false;
    /* Stripes written after the start were checksummed just now, and there may be no end of them.
     */
    if (!healer->scrub_end)
        healer->scrub_end = stripes_horizon(healing->stripes);
    int result = stripes_walk(healing->stripes, STRIPES_BY_SERIAL, &next, scrub_stripe, healing);
    return result < 0 ? result == -EINTR : finish(healing);
}
