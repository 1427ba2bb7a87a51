#include "fs/healing/move.h"

#include <stdlib.h>

#include "fs/stripes/gather.h"
#include "fs/volume/state.h"

struct transfer {
    struct errand errand;
    struct volume *volume;
    enum task_kind task;
    struct stripe stripe;
    const struct coder *coder;
    struct move move;
    uint64_t seats, shard_size;
    uint64_t admissions, generation; /* the roster's, at the start */
    uint64_t read, stored;           /* bytes; nodes */
};

static int store(struct transfer *transfer, struct buffer *buffer)
{
    struct volume *volume = transfer->volume;
    const struct move *move = &transfer->move;
    uint32_t alpha = transfer->coder->shape.alpha;
    uint8_t **subchunks = malloc(alpha * sizeof *subchunks), *next = buffer->bytes;
    if (!subchunks)
        return -ENOMEM;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, buffer);
    roster_disks_to_write(volume, transfer->seats, &disks);
    FOR_EACH (node, move->nodes) {
        struct shard shard = stripe_shard(volume, &transfer->stripe, transfer->coder, node);
        for (uint32_t i = 0; i < alpha; i++, next += shard.subchunk)
            subchunks[i] = next;
        job_for_seat(shard_store_add(batch, disks.of[move->seats[node]], &shard, subchunks, true),
                     move->seats[node]);
    }
    disks_release(&disks);
    free(subchunks);
    int error = batch_run(batch);
    unsigned node = 0;
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next, node++) {
        node = next_in(move->nodes, node);
        if (!roster_judge_write(volume, job, "a shard"))
            transfer->stored |= bit(node);
    }
    batch_release(batch);
    return error;
}

static void add_totals(struct repair_totals *totals, const struct transfer *transfer)
{
    totals->read_bytes += transfer->read;
    totals->rebuilt_bytes += count_of(transfer->stored) * transfer->shard_size;
    totals->reed_solomon_bytes += transfer->stripe.k * transfer->shard_size;
}

/* Within an access. Whichever copy the database does not name goes after the next commit. */
static int record(struct transfer *transfer)
{
    struct volume *volume = transfer->volume;
    struct stripe before, after = transfer->stripe;
    int error = stripe_get(volume->meta, after.id, &before);
    if (error && error != -ENOENT)
        return error;
    if (!error)
        after = before;
    uint64_t swapped = roster_admitted_since(volume, transfer->admissions);
    FOR_EACH (node, transfer->stored) {
        if (has(swapped, transfer->move.seats[node])) {
            transfer->stored &= ~bit(node);
            continue;
        }
        if (!error && after.seats[node] != transfer->move.seats[node])
            commit_doom_nodes(volume, &before, bit(node));
        after.seats[node] = transfer->move.seats[node];
        after.bad &= ~bit(node);
    }
    if (error) {
        commit_doom_nodes(volume, &after, transfer->stored);
        return 0;
    }
    task_advance(volume, transfer->task, count_of(transfer->stored) * transfer->shard_size);
    if (transfer->task == TASK_REPAIR && transfer->stored) {
        struct healer *healer = &volume->healer;
        after.damaged = false;
        add_totals(&healer->totals, transfer);
        add_totals(&healer->run_totals, transfer);
        if (!after.bad && !stripe_nodes_on(&after, ~volume->roster.online))
            healer->census.degraded = less(healer->census.degraded, 1);
    }
    return ledger_update(volume, &before, &after);
}

static void transfer_run(struct errand *errand)
{
    struct transfer *transfer = (struct transfer *)errand;
    struct volume *volume = transfer->volume;
    struct buffer *buffer = NULL;
    int error = stripe_load_nodes(volume, &transfer->stripe, transfer->move.nodes, &buffer,
                                  &transfer->read);
    bool hopeless = error == -ENODATA && transfer->generation == volume->roster.generation;
    if (hopeless)
        stripe_report_loss(volume, &transfer->stripe);
    if (!error)
        error = store(transfer, buffer);
    buffer_release(buffer);
    if (!error && !(error = access_begin_background(volume, ACCESS_FREE)))
        error = access_end(volume, record(transfer));

    volume_lock(volume);
    if (!error && transfer->stored == transfer->move.nodes)
        volume->healer.moves_done++;
    else if (!hopeless && error != -ESTALE)
        volume->healer.moves_failed++;
    space_release(volume, transfer->seats, transfer->shard_size);
    volume->healer.moving--;
    pthread_cond_broadcast(&volume->changed);
    volume_unlock(volume);
    free(transfer);
}

struct sweep {
    enum task_kind task;
    move_choose_fn *choose;
    struct outlook *outlook;
};

static void await_moves(struct volume *volume, unsigned at_most)
{
    volume_lock(volume);
    while (volume->healer.moving > at_most)
        pthread_cond_wait(&volume->changed, &volume->lock);
    volume_unlock(volume);
}

/* With the volume's lock. Returns the bytes that it will write. */
static uint64_t start_transfer(struct volume *volume, enum task_kind task,
                               const struct stripe *stripe, const struct move *move)
{
    struct transfer *transfer = calloc(1, sizeof *transfer);
    if (!transfer) {
        volume->healer.moves_failed++;
        return 0;
    }
    *transfer = (struct transfer){
        .errand.run = transfer_run,
        .volume = volume,
        .task = task,
        .stripe = *stripe,
        .coder = stripe_coder(volume, stripe),
        .move = *move,
        .admissions = volume->roster.admissions,
        .generation = volume->roster.generation,
    };
    transfer->shard_size = coder_shard_size(transfer->coder, stripe->subchunk);
    FOR_EACH (node, move->nodes)
        transfer->seats |= bit(move->seats[node]);
    space_promise(volume, transfer->seats, transfer->shard_size);
    volume->healer.moving++;
    volume->healer.owes_reclaim |= transfer->seats != stripe_seats(stripe, move->nodes);
    uint64_t bytes = count_of(move->nodes) * transfer->shard_size;
    pool_submit(&volume->healer.pool, &transfer->errand);
    return bytes;
}

static bool await_repair_rate(struct volume *volume)
{
    struct healer *healer = &volume->healer;
    for (uint64_t now; (now = clock_now()) < healer->next_repair_at;) {
        if (healer_interrupted(volume))
            return false;
        healer_keep_progress(volume);
        worker_pause(&healer->worker, least(healer->next_repair_at - now, volume_tick(volume) / 4));
    }
    return true;
}

static bool keeps_seats(const struct stripe *stripe, const struct move *move)
{
    FOR_EACH (node, move->nodes)
        if (move->seats[node] != stripe->seats[node])
            return false;
    return true;
}

/*
 * A stripe out of turn is only mended in place. So none changes seats twice in a sweep, and none is
 * written under a name that is doomed.
 */
static int move_stripe(struct volume *volume, const struct sweep *sweep, uint64_t id, bool in_turn)
{
    struct healer *healer = &volume->healer;
    struct stripe stripe;
    struct move move = {0};
    volume_lock(volume);
    if (!stripe_get(volume->meta, id, &stripe) && stripe.serial && stripe_coder(volume, &stripe))
        sweep->choose(volume, sweep->outlook, &stripe, &move);
    volume_unlock(volume);
    if (!move.nodes || !(in_turn || keeps_seats(&stripe, &move)))
        return worker_stopping(&healer->worker) ? -EINTR : 0;
    if (healer_interrupted(volume) || (sweep->task == TASK_REPAIR && !await_repair_rate(volume)))
        return -EINTR;

    uint64_t start = clock_now();
    volume_lock(volume);
    uint64_t bytes = start_transfer(volume, sweep->task, &stripe, &move);
    volume_unlock(volume);
    if (sweep->task == TASK_REPAIR && volume->options.repair_rate)
        healer->next_repair_at = start + bytes * SECOND / volume->options.repair_rate;
    /* Rebalancing chooses by what each member holds, so it must see each move's outcome. */
    bool alone = task_applications_busy(volume) || sweep->task == TASK_REBALANCE;
    await_moves(volume, alone ? 0 : healer->pool.limit - 1);
    healer_keep_progress(volume);
    task_yield(volume, &healer->worker, start);
    volume_lock(volume);
    space_rooms(volume, ROOM_REPAIR, &sweep->outlook->rooms);
    volume_unlock(volume);
    return 0;
}

static int sweep_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    const struct sweep *sweep = context;
    for (size_t i = 0; sweep->task == TASK_REPAIR && i < HEALER_PREFERRED; i++) {
        uint64_t id = atomic_exchange(&volume->healer.preferred[i], 0);
        if (!id)
            continue;
        /* No stripe may be in two transfers at once. */
        await_moves(volume, 0);
        int error = move_stripe(volume, sweep, id, false);
        await_moves(volume, 0);
        if (error)
            return error;
    }
    return move_stripe(volume, sweep, stripe->id, true);
}

int moves_sweep(struct volume *volume, enum task_kind task, move_choose_fn *choose,
                struct outlook *outlook)
{
    uint64_t next = 0;
    int error = healer_reclaim(volume);
    if (!error)
        error = stripes_walk(volume, STRIPES_BY_ID, &next, sweep_stripe,
                             &(struct sweep){task, choose, outlook});
    await_moves(volume, 0);
    return error;
}
