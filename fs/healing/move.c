/* Copies or rebuilds shards, a few stripes at a time. */
#include "fs/healing/move.h"

#include <stdlib.h>

#include "fs/healing/task.h"

struct transfer {
    struct work_item item;
    struct healing *healing;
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
    struct healing *healing = transfer->healing;
    const struct move *move = &transfer->move;
    uint32_t alpha = transfer->coder->shape.alpha;
    uint8_t **subchunks = malloc(alpha * sizeof *subchunks), *next = buffer->bytes;
    if (!subchunks)
        return -ENOMEM;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, buffer);
    members_disks_to_write(healing->members, transfer->seats, &disks);
    FOR_EACH (node, move->nodes) {
        struct shard shard =
            stripe_shard(members_key(healing->members), &transfer->stripe, transfer->coder, node);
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
        if (!members_judge_write(healing->members, job, "a shard"))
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

static int record(struct transfer *transfer)
{
    struct healing *healing = transfer->healing;
    struct healer *healer = &healing->healer;
    struct stripe moved = transfer->stripe;
    bool repair = transfer->task == TASK_REPAIR;
    FOR_EACH (node, transfer->stored)
        moved.seats[node] = transfer->move.seats[node];
    int error = stripe_record_move(healing->stripes, &moved, &transfer->stored,
                                   transfer->admissions, repair);
    if (error || !transfer->stored)
        return error == -ESTALE ? 0 : error;
    task_advance(healing, transfer->task, count_of(transfer->stored) * transfer->shard_size);
    if (!repair)
        return 0;
    healing_lock(healing);
    add_totals(&healer->totals, transfer);
    add_totals(&healer->run_totals, transfer);
    if (!moved.bad && !stripe_nodes_on(&moved, ~healing->standing->online))
        healer->census.degraded = less(healer->census.degraded, 1);
    healing_unlock(healing);
    return 0;
}

static void transfer_run(struct work_item *item)
{
    struct transfer *transfer = (struct transfer *)item;
    struct healing *healing = transfer->healing;
    struct buffer *buffer = NULL;
    int error = stripe_load_nodes(healing->stripes, &transfer->stripe, transfer->move.nodes,
                                  &buffer, &transfer->read);
    bool hopeless = error == -ENODATA && transfer->generation == healing->standing->generation;
    if (hopeless)
        stripe_report_loss(healing->stripes, &transfer->stripe);
    if (!error)
        error = store(transfer, buffer);
    buffer_release(buffer);
    if (!error)
        error = record(transfer);
    stripes_release(healing->stripes, transfer->seats, transfer->shard_size);

    healing_lock(healing);
    if (!error && transfer->stored == transfer->move.nodes)
        healing->healer.moves_done++;
    else if (!hopeless && error != -ESTALE)
        healing->healer.moves_failed++;
    healing->healer.moving--;
    pthread_cond_broadcast(&healing->moved);
    healing_unlock(healing);
    free(transfer);
}

struct sweep {
    struct healing *healing;
    enum task_kind task;
    move_choose_fn *choose;
    struct outlook *outlook;
};

static void await_moves(struct healing *healing, unsigned at_most)
{
    healing_lock(healing);
    while (healing->healer.moving > at_most)
        pthread_cond_wait(&healing->moved, &healing->lock);
    healing_unlock(healing);
}

/* Returns the bytes that it will write. */
static uint64_t start_transfer(struct healing *healing, enum task_kind task,
                               const struct stripe *stripe, const struct move *move)
{
    struct transfer *transfer = calloc(1, sizeof *transfer);
    healing_lock(healing);
    healing->healer.moves_failed += !transfer;
    healing->healer.moving += transfer != NULL;
    healing_unlock(healing);
    if (!transfer)
        return 0;
    *transfer = (struct transfer){
        .item.run = transfer_run,
        .healing = healing,
        .task = task,
        .stripe = *stripe,
        .coder = stripe_coder(healing->stripes, stripe),
        .move = *move,
        .admissions = healing->standing->admissions,
        .generation = healing->standing->generation,
    };
    transfer->shard_size = coder_shard_size(transfer->coder, stripe->subchunk);
    FOR_EACH (node, move->nodes)
        transfer->seats |= bit(move->seats[node]);
    stripes_promise(healing->stripes, transfer->seats, transfer->shard_size);
    healing->healer.owes_commit |= transfer->seats != stripe_seats(stripe, move->nodes);
    uint64_t bytes = count_of(move->nodes) * transfer->shard_size;
    pool_submit(&healing->healer.pool, &transfer->item);
    return bytes;
}

static bool await_repair_rate(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    for (uint64_t now; (now = clock_now()) < healer->next_repair_at;) {
        if (healer_interrupted(healing))
            return false;
        healer_keep_progress(healing);
        worker_pause(&healer->worker,
                     least(healer->next_repair_at - now, healing->config->tick / 4));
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
 * written under a name that is to be freed.
 */
static int move_stripe(struct healing *healing, const struct sweep *sweep, uint64_t id,
                       bool in_turn)
{
    struct healer *healer = &healing->healer;
    struct stripe stripe;
    struct move move = {0};
    int error = stripe_get(journal_lock(healing->journal), id, &stripe);
    journal_unlock(healing->journal);
    if (!error && stripe_coder(healing->stripes, &stripe))
        sweep->choose(healing, sweep->outlook, &stripe, &move);
    if (!move.nodes || !(in_turn || keeps_seats(&stripe, &move)))
        return healer->worker.stopping ? -EINTR : 0;
    if (healer_interrupted(healing) || (sweep->task == TASK_REPAIR && !await_repair_rate(healing)))
        return -EINTR;

    uint64_t start = clock_now();
    uint64_t bytes = start_transfer(healing, sweep->task, &stripe, &move);
    if (sweep->task == TASK_REPAIR && healing->options.repair_rate)
        healer->next_repair_at = start + bytes * SECOND / healing->options.repair_rate;
    /* Rebalancing chooses by what each member holds, so it must see each move's outcome. */
    bool alone = journal_is_busy(healing->journal) || sweep->task == TASK_REBALANCE;
    await_moves(healing, alone ? 0 : healer->pool.limit - 1);
    healer_keep_progress(healing);
    journal_yield(healing->journal, &healer->worker, start);
    stripes_rooms(healing->stripes, ROOM_REPAIR, &sweep->outlook->rooms);
    return 0;
}

static int sweep_stripe(void *context, const struct stripe *stripe)
{
    const struct sweep *sweep = context;
    struct healing *healing = sweep->healing;
    for (size_t i = 0; sweep->task == TASK_REPAIR && i < STRIPES_WANTED; i++) {
        uint64_t id =
            healing->needs->wanted[i] ? atomic_exchange(&healing->needs->wanted[i], 0) : 0;
        if (!id)
            continue;
        /* No stripe may be in two transfers at once. */
        await_moves(healing, 0);
        int error = move_stripe(healing, sweep, id, false);
        await_moves(healing, 0);
        if (error)
            return error;
    }
    return move_stripe(healing, sweep, stripe->id, true);
}

int moves_sweep(struct healing *healing, enum task_kind task, move_choose_fn *choose,
                struct outlook *outlook)
{
    uint64_t next = 0;
    int error = healer_commit(healing);
    if (!error)
        error = stripes_walk(healing->stripes, STRIPES_BY_ID, &next, sweep_stripe,
                             &(struct sweep){healing, task, choose, outlook});
    await_moves(healing, 0);
    return error;
}
