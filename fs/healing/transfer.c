/* Copies or rebuilds a stripe's shards, and publishes those of many stripes together. */
#include "fs/healing/transfer.h"

#include <stdlib.h>

#include "fs/healing/task.h"

#define AT_ONCE 8
#define AT_ONCE_FOR_A_SEAT 3 /* one is read, one is decoded or waits, and one is written */
#define BATCH_SHARDS 32      /* each has a descriptor */
#define BATCH_BYTES (256 * MIB)
#define BATCH_TICKS 3
#define IDLE_SHARE 4           /* of a tick: the wait for a batch whose syncs hold no transfer up */
#define HEAD_START_PER_MIB 250 /* microseconds */

struct transfer {
    struct work_item item;
    struct transfer *next; /* in the batch */
    struct healing *healing;
    enum task_kind task;
    struct move move;
    struct node_reader reader;
    struct disks targets;
    uint64_t shard_size;
    uint64_t admissions, generation; /* the roster's, at the start */
    uint64_t begun, written, stored; /* nodes: with a partial, with all slices so far, durable */
    bool hopeless;
    int error;
};

static void add_slice(const struct transfer *transfer, struct batch *batch, unsigned node,
                      uint8_t *bytes)
{
    const struct node_reader *reader = &transfer->reader;
    const struct healing *healing = transfer->healing;
    unsigned seat = transfer->move.seats[node];
    struct shard shard = stripe_shard(members_key(healing->members), &reader->stripe,
                                      stripe_coder(healing->stripes, &reader->stripe), node);
    struct shard_store *slice =
        shard_slice_add(batch, transfer->targets.of[seat], &shard, shard.alpha);
    if (!slice)
        return;
    slice->job.seat = seat;
    slice->first = !reader->from;
    slice->last = reader->to == shard.subchunk;
    uint32_t width = reader->to - reader->from;
    for (uint32_t place = 0; place < shard.alpha; place++, bytes += width)
        shard_runs_append(slice->runs, &slice->count,
                          (struct shard_run){(place * shard.subchunk + reader->from) / SHARD_BLOCK,
                                             width / SHARD_BLOCK, bytes});
}

static int write_slices(struct transfer *transfer, struct buffer *buffer)
{
    const struct node_reader *reader = &transfer->reader;
    size_t size = (size_t)(reader->to - reader->from) *
                  stripe_coder(reader->stripes, &reader->stripe)->shape.alpha;
    struct batch *batch = batch_new();
    batch_keep(batch, buffer);
    FOR_EACH (node, transfer->written)
        add_slice(transfer, batch, node,
                  buffer->bytes + count_of(reader->nodes & (bit(node) - 1)) * size);
    int error = batch_run(batch);
    unsigned node = 0;
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next, node++) {
        node = next_in(transfer->written, node);
        if (members_judge_write(transfer->healing->members, job, "a shard"))
            transfer->written &= ~bit(node);
        else
            transfer->begun |= bit(node);
    }
    batch_release(batch);
    return error;
}

static void count_writing(const struct transfer *transfer, unsigned change)
{
    struct healing *healing = transfer->healing;
    healing_lock(healing);
    FOR_EACH (seat, transfer->targets.seats)
        healing->healer.transfers.writing_to[seat] += change;
    pthread_cond_broadcast(&healing->moved); /* its helpers' memory may be free */
    healing_unlock(healing);
}

static int copy(struct transfer *transfer)
{
    struct healing *healing = transfer->healing;
    struct node_reader *reader = &transfer->reader;
    int error = 0;
    while (!error && transfer->written && reader->to < reader->stripe.subchunk) {
        struct buffer *buffer = NULL;
        error = healing->healer.worker.stopping ? -EINTR : node_reader_next(reader, &buffer);
        count_writing(transfer, 1);
        if (!error)
            error = write_slices(transfer, buffer);
        count_writing(transfer, -1U);
        buffer_release(buffer);
    }
    transfer->hopeless = error == -ENODATA && transfer->generation == healing->standing->generation;
    if (transfer->hopeless)
        stripe_report_loss(healing->stripes, &reader->stripe);
    return error;
}

static void add_totals(struct repair_totals *totals, const struct transfer *transfer)
{
    totals->read_bytes += transfer->reader.tally.read;
    totals->rebuilt_bytes += count_of(transfer->stored) * transfer->shard_size;
    totals->reed_solomon_bytes += transfer->reader.stripe.k * transfer->shard_size;
}

static int record(struct transfer *transfer)
{
    struct healing *healing = transfer->healing;
    struct healer *healer = &healing->healer;
    struct stripe moved = transfer->reader.stripe;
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
    healing_unlock(healing);
    return 0;
}

static void conclude(struct transfer *transfer)
{
    struct healing *healing = transfer->healing;
    struct transfers *transfers = &healing->healer.transfers;
    int error = transfer->error ? transfer->error : record(transfer);
    disks_release(&transfer->targets);
    healing_lock(healing);
    if (!error && transfer->stored == transfer->move.nodes)
        healing->healer.moves_done++;
    else if (!transfer->hopeless && error != -ESTALE)
        healing->healer.moves_failed++;
    transfers->open--;
    pthread_cond_broadcast(&healing->moved);
    healing_unlock(healing);
    free(transfer);
}

/* A seat that got another disk meanwhile has a job for each. */
static struct shard_publishing *publishing_for(struct batch *batch, struct disk *disk)
{
    struct job *job = batch_jobs(batch);
    while (job && job->disk != disk)
        job = job->next;
    return (struct shard_publishing *)job;
}

static void add_outcomes(struct batch *batch, const struct transfer *transfer, size_t most_shards)
{
    FOR_EACH (node, transfer->begun) {
        unsigned seat = transfer->move.seats[node];
        struct disk *disk = transfer->targets.of[seat];
        struct shard_publishing *publishing = publishing_for(batch, disk);
        if (!publishing && !(publishing = shard_publish_add(batch, disk, most_shards)))
            return;
        publishing->job.seat = seat;
        publishing->shards[publishing->count++] =
            (struct shard_outcome){transfer->reader.stripe.serial, node,
                                   !transfer->error && has(transfer->written, node), false};
    }
}

static void take_outcomes(struct batch *batch, struct transfer *transfer)
{
    FOR_EACH (node, transfer->begun) {
        const struct shard_publishing *publishing =
            publishing_for(batch, transfer->targets.of[transfer->move.seats[node]]);
        bool finished = job_result(&publishing->job) != JOB_UNFINISHED;
        for (size_t i = 0; finished && i < publishing->count; i++)
            if (publishing->shards[i].serial == transfer->reader.stripe.serial &&
                publishing->shards[i].published)
                transfer->stored |= bit(node);
    }
}

static int try_to_publish(struct healing *healing, struct transfer *first)
{
    struct batch *batch = batch_new();
    size_t count = 0;
    for (const struct transfer *transfer = first; transfer; transfer = transfer->next)
        count++;
    for (const struct transfer *transfer = first; transfer; transfer = transfer->next)
        add_outcomes(batch, transfer, count);
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        members_judge_write(healing->members, job, "a shard");
    for (struct transfer *transfer = first; !error && transfer; transfer = transfer->next)
        take_outcomes(batch, transfer);
    batch_release(batch);
    return error;
}

/* With the lock, which it lets go of. */
static void publish_and_unlock(struct healing *healing)
{
    struct transfers *transfers = &healing->healer.transfers;
    struct transfer *first = transfers->batch;
    transfers->batch = NULL;
    transfers->batch_shards = transfers->batch_bytes = 0;
    healing_unlock(healing);
    for (uint64_t since = 0; first && shortage_wait(try_to_publish(healing, first), &since,
                                                    healing->config->hang_time);)
        continue;
    for (struct transfer *next; first; first = next) {
        next = first->next;
        conclude(first);
    }
}

static bool batch_is_due(const struct healing *healing, uint64_t age)
{
    const struct transfers *transfers = &healing->healer.transfers;
    return transfers->batch &&
           (transfers->batch_shards >= BATCH_SHARDS || transfers->batch_bytes >= BATCH_BYTES ||
            clock_now() - transfers->batch_since >= age);
}

static void transfer_run(struct work_item *item)
{
    struct transfer *transfer = (struct transfer *)item;
    struct healing *healing = transfer->healing;
    struct transfers *transfers = &healing->healer.transfers;
    transfer->error = copy(transfer);
    node_reader_close(&transfer->reader);
    stripes_release(healing->stripes, transfer->targets.seats, transfer->shard_size);

    healing_lock(healing);
    transfers->moving--;
    FOR_EACH (seat, transfer->targets.seats)
        transfers->moving_to[seat]--;
    if (!transfers->batch)
        transfers->batch_since = clock_now();
    transfer->next = transfers->batch;
    transfers->batch = transfer;
    transfers->batch_shards += most(count_of(transfer->begun), 1);
    transfers->batch_bytes += count_of(transfer->begun) * transfer->shard_size;
    pthread_cond_broadcast(&healing->moved);
    /* It may have failed for want of the descriptors that the batch holds. */
    if (batch_is_due(healing, BATCH_TICKS * healing->config->tick) || transfer->error ||
        transfer->written != transfer->move.nodes)
        publish_and_unlock(healing);
    else
        healing_unlock(healing);
}

static bool has_a_place(const struct transfers *transfers, uint64_t seats)
{
    FOR_EACH (seat, seats)
        if (transfers->moving_to[seat] >= AT_ONCE_FOR_A_SEAT)
            return false;
    return transfers->moving < AT_ONCE;
}

/* Slices cost seeks, so it waits for the memory of other transfers. */
static void await_turn(struct transfer *transfer, const struct stripe *stripe, uint64_t seats)
{
    struct healing *healing = transfer->healing;
    struct transfers *transfers = &healing->healer.transfers;
    healing_lock(healing);
    while (!has_a_place(transfers, seats) ||
           !node_reader_open(&transfer->reader, healing->stripes, stripe, transfer->move.nodes,
                             transfers->moving))
        pthread_cond_wait(&healing->moved, &healing->lock);
    transfers->open++;
    transfers->moving++;
    FOR_EACH (seat, seats) {
        transfers->moving_to[seat]++;
        /* While the target has work waiting, faster reading could only slow that down. */
        transfer->reader.unhurried |= transfers->writing_to[seat] > 0;
    }
    healing_unlock(healing);
}

void transfer_start(struct healing *healing, enum task_kind task, const struct stripe *stripe,
                    const struct move *move)
{
    struct transfer *transfer = malloc(sizeof *transfer);
    if (!transfer) {
        healing_lock(healing);
        healing->healer.moves_failed++;
        healing_unlock(healing);
        return;
    }
    *transfer = (struct transfer){
        .item.run = transfer_run,
        .healing = healing,
        .task = task,
        .move = *move,
        .shard_size = stripe_shard_size(stripe, stripe_coder(healing->stripes, stripe)),
        .admissions = healing->standing->admissions,
        .generation = healing->standing->generation,
        .written = move->nodes,
    };
    uint64_t seats = 0;
    FOR_EACH (node, move->nodes)
        seats |= bit(move->seats[node]);
    stripes_promise(healing->stripes, seats, transfer->shard_size);
    healing->healer.owes_commit |= seats != stripe_seats(stripe, move->nodes);
    await_turn(transfer, stripe, seats);
    /* If the helpers got the reads of two stripes in different orders, both would end late. */
    clock_sleep(less(healing->healer.started_at + transfer->shard_size / MIB * HEAD_START_PER_MIB,
                     clock_now()));
    healing->healer.started_at = clock_now();
    members_disks_to_write(healing->members, seats, &transfer->targets);
    pool_submit(&healing->healer.pool, &transfer->item);
}

void transfers_pause(struct healing *healing)
{
    healing_lock(healing);
    while (healing->healer.transfers.moving)
        pthread_cond_wait(&healing->moved, &healing->lock);
    healing_unlock(healing);
}

void transfers_keep_up(struct healing *healing)
{
    healing_lock(healing);
    if (!healing->healer.transfers.moving &&
        batch_is_due(healing, healing->config->tick / IDLE_SHARE))
        publish_and_unlock(healing);
    else
        healing_unlock(healing);
}

bool transfers_finish(struct healing *healing)
{
    const struct transfers *transfers = &healing->healer.transfers;
    healing_lock(healing);
    bool any = transfers->open;
    while (transfers->moving)
        pthread_cond_wait(&healing->moved, &healing->lock);
    publish_and_unlock(healing);
    healing_lock(healing);
    while (transfers->open)
        pthread_cond_wait(&healing->moved, &healing->lock);
    healing_unlock(healing);
    return any;
}
