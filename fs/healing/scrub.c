#include "fs/healing/scrub.h"

#include <inttypes.h>

#include "fs/base/shortage.h"
#include "fs/stripes/gather.h"
#include "fs/volume/state.h"

static uint64_t raw_size(struct volume *volume, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    return coder ? stripe->n * coder_shard_size(coder, stripe->subchunk) : 0;
}

static int count_done(struct volume *volume, const struct stripe *stripe, void *context)
{
    if (stripe->serial >= *(const uint64_t *)context)
        return 1;
    volume_lock(volume);
    task_advance(volume, TASK_SCRUB, raw_size(volume, stripe));
    volume_unlock(volume);
    return 0;
}

int scrub_resume(struct volume *volume)
{
    uint64_t next, first = 0;
    volume_lock(volume);
    int error = meta_setting_get(volume->meta, META_SCRUB_NEXT, &next);
    volume->healer.scrub_next = next = least(next, INT64_MAX);
    if (next)
        task_expect(volume, TASK_SCRUB, volume->ledger.raw);
    volume_unlock(volume);
    if (!error && next)
        error = stripes_walk(volume, STRIPES_BY_SERIAL, &first, count_done, &next);
    return error < 0 ? error : 0;
}

static int set_next(struct volume *volume, uint64_t next)
{
    volume->healer.scrub_next = next;
    return meta_setting_put(volume->meta, META_SCRUB_NEXT, next);
}

int volume_scrub(struct volume *volume, struct problem *why)
{
    volume_look(volume); /* which checks the labels */
    int error = access_begin_background(volume, ACCESS_FREE);
    if (error)
        return volume_refuse(volume, error, why);
    if (!volume->healer.scrub_next) {
        pthread_mutex_lock(&volume->roster.lock);
        volume->roster.unaudited = volume->roster.online;
        pthread_mutex_unlock(&volume->roster.lock);
        volume->healer.retry_damaged = true;
        mirrors_suspect(volume);
        task_expect(volume, TASK_SCRUB, volume->ledger.raw);
        error = set_next(volume, 1);
    }
    access_end(volume, error);
    if (!error)
        error = volume_commit(volume);
    return error ? volume_refuse(volume, error, why) : 0;
}

static int verify(struct volume *volume, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    uint64_t nodes = coder ? stripe_nodes_on(stripe, volume->roster.online) & ~stripe->bad : 0;
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_read(volume, stripe_seats(stripe, nodes), &disks);
    FOR_EACH (node, nodes) {
        struct shard shard = stripe_shard(volume, stripe, coder, node);
        job_for_seat(shard_verify_add(batch, disks.of[stripe->seats[node]], &shard),
                     stripe->seats[node]);
    }
    disks_release(&disks);
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (is_shortage(stripe_judge_read(volume, stripe, job)))
            error = job_result(job);
    batch_release(batch);
    return error;
}

static int scrub_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    (void)context;
    if (stripe->serial >= volume->healer.scrub_end)
        return 1;
    uint64_t start = clock_now();
    int error = verify(volume, stripe);
    if (!error && !(error = access_begin_background(volume, ACCESS_FREE))) {
        task_advance(volume, TASK_SCRUB, raw_size(volume, stripe));
        error = access_end(volume, set_next(volume, stripe->serial + 1));
    }
    healer_keep_progress(volume);
    task_yield(volume, &volume->healer.worker, start);
    return error ? error : healer_interrupted(volume) ? -EINTR : 0;
}

/* It ends only when what it found has been mended, or given up on. */
static bool finish(struct volume *volume)
{
    if (access_begin_background(volume, ACCESS_FREE))
        return false;
    bool done = healer_is_settled(volume) && !volume->compactor.evacuate;
    uint64_t damaged = volume->ledger.damaged;
    if (done) {
        volume->healer.scrub_end = 0;
        task_finish(volume, TASK_SCRUB);
        volume_event(volume, EVENT_SCRUB_FINISHED, NULL, "%" PRIu64 " stripes are beyond repair",
                     damaged);
    }
    access_end(volume, done ? set_next(volume, 0) : 0);
    commit_soon(volume);
    return done;
}

bool scrub_work(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    volume_lock(volume);
    uint64_t next = healer->scrub_next;
    volume_unlock(volume);
    if (!next)
        return false;
    /* Stripes written after the start were checksummed just now, and there may be no end of them.
     */
    if (!healer->scrub_end)
        healer->scrub_end = drafts_await(volume);
    int result = stripes_walk(volume, STRIPES_BY_SERIAL, &next, scrub_stripe, NULL);
    return result < 0 ? result == -EINTR : finish(volume);
}
