#include "fs/stripes/gather.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/stripes/strays.h"
#include "fs/volume/state.h"
#include "meta/retained.h"

#define COST_USUAL 16
#define COST_SLOW 1024
#define UNCACHED_FROM (256 * KIB)
#define READ_PATIENCE (100 * MILLISECOND)
#define READ_PATIENCE_PER_MIB (20 * MILLISECOND)
#define REPAIR_PATIENCE SECOND

/* The same bytes of each of some sub-chunks. They arrive one after the other in one buffer. */
struct pick {
    const uint32_t *indices; /* ascending */
    size_t count;
    uint32_t from, to;
    uint32_t head, tail; /* bytes of the first and of the last that need not arrive */
    bool repair;
};

struct gather {
    struct volume *volume;
    const struct stripe *stripe;
    const struct coder *coder;
    struct pick pick;
    struct escort *escort;
    uint64_t failed;  /* nodes that gave an error */
    uint64_t overdue; /* nodes that were given up on */
    uint64_t read;
    bool stale;
    struct strays *strays; /* NULL until the members have been found wanting */

    /* Of the current attempt. A job that was given up on may still write to its buffers. */
    uint8_t **subchunks;
    struct buffer *wanted, *helpers;
    struct clrgc_plan *plan;
};

static unsigned node_of(const struct gather *gather, uint32_t index)
{
    return index / gather->coder->shape.alpha;
}

static size_t width_of(const struct gather *gather)
{
    return gather->pick.to - gather->pick.from;
}

int stripe_judge_read(struct volume *volume, const struct stripe *stripe, const struct job *job)
{
    uint64_t node = stripe_nodes_on(stripe, bit(job->seat));
    int result = roster_judge_read(volume, job), error;
    if (result != -EBADMSG && result != -ENODATA && result != -ENOENT && result != -EIO)
        return result;
    /* A member that was away is expected to lack shards until it has been audited. */
    bool expected = result == -ENOENT && has(volume->roster.behind, job->seat);
    if (result == -ENOENT && !expected && !(stripe->bad & node))
        healer_hold_back(volume);
    if (ledger_report(volume, stripe, node, false, &error) && result != -EIO && !expected)
        roster_count_checksum_error(volume, job->seat, "a shard");
    return error == -ESTALE ? error : result;
}

static int make_plan(struct gather *gather, uint64_t absent, uint64_t slow)
{
    const struct pick *pick = &gather->pick;
    unsigned n = gather->stripe->n, have[STRIPE_MAX_NODES] = {0};
    uint32_t *lost = malloc(pick->count * sizeof *lost), costs[STRIPE_MAX_NODES];
    size_t count = 0;
    if (!lost)
        return -ENOMEM;
    for (size_t i = 0; i < pick->count; i++) {
        have[node_of(gather, pick->indices[i])]++;
        if (has(absent, node_of(gather, pick->indices[i])))
            lost[count++] = pick->indices[i];
    }
    for (unsigned node = 0; node < n; node++)
        costs[node] = has(absent, node)                          ? CLRGC_ABSENT
                      : have[node] == gather->coder->shape.alpha ? 0
                      : has(slow, node)                          ? COST_SLOW
                                                                 : COST_USUAL;
    int error = clrgc_plan_recover(gather->coder->code, costs, lost, count, &gather->plan);
    free(lost);
    return error;
}

/* Gives every sub-chunk that is wanted, or that the plan reads, its place in memory. */
static int lay_out(struct gather *gather)
{
    const struct pick *pick = &gather->pick;
    size_t width = width_of(gather), reads = 0, extra = 0;
    gather->subchunks = calloc((size_t)gather->coder->layout.n * gather->coder->shape.alpha,
                               sizeof *gather->subchunks);
    gather->wanted = buffer_new(pick->count * width);
    if (!gather->subchunks || !gather->wanted)
        return -ENOMEM;
    for (size_t i = 0; i < pick->count; i++)
        gather->subchunks[pick->indices[i]] = gather->wanted->bytes + i * width;
    const uint32_t *indices = gather->plan ? clrgc_plan_reads(gather->plan, &reads) : NULL;
    for (size_t i = 0; i < reads; i++)
        extra += !gather->subchunks[indices[i]];
    gather->helpers = extra ? buffer_new(extra * width) : NULL;
    if (extra && !gather->helpers)
        return -ENOMEM;
    for (size_t i = 0, placed = 0; extra && i < reads; i++)
        if (!gather->subchunks[indices[i]])
            gather->subchunks[indices[i]] = gather->helpers->bytes + placed++ * width;
    return 0;
}

static void add_fetch(struct gather *gather, struct batch *batch, struct disk *disk, unsigned node)
{
    const struct pick *pick = &gather->pick;
    const struct stripe *stripe = gather->stripe;
    uint32_t alpha = gather->coder->shape.alpha, first = node * alpha;
    size_t count = 0;
    for (uint32_t i = 0; i < alpha; i++)
        count += gather->subchunks[first + i] != NULL;
    struct shard shard = stripe_shard(gather->volume, stripe, gather->coder, node);
    struct shard_fetch *fetch = count ? shard_fetch_add(batch, disk, &shard, count) : NULL;
    if (!fetch)
        return;
    fetch->job.seat = stripe->seats[node];
    fetch->uncached = pick->repair || pick->count * width_of(gather) >= UNCACHED_FROM;
    for (uint32_t i = 0; i < alpha; i++) {
        uint32_t index = first + i;
        if (!gather->subchunks[index])
            continue;
        uint32_t head = !gather->plan && index == pick->indices[0] ? pick->head : 0;
        uint32_t tail = !gather->plan && index == pick->indices[pick->count - 1] ? pick->tail : 0;
        shard_fetch_run(fetch, (i * stripe->subchunk + pick->from + head) / SHARD_BLOCK,
                        (pick->to - tail - pick->from - head) / SHARD_BLOCK,
                        gather->subchunks[index] + head);
    }
}

static int judge_fetches(struct gather *gather, struct batch *batch)
{
    int outcome = 0;
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        uint64_t node = stripe_nodes_on(gather->stripe, bit(job->seat));
        bool stray = gather->strays && gather->strays->nodes & node;
        int result =
            stray ? job_result(job) : stripe_judge_read(gather->volume, gather->stripe, job);
        if (!result) {
            gather->read += job->bytes;
            if (gather->pick.repair && gather->plan && !stray)
                roster_count_repair_read(gather->volume, job->seat, job->bytes);
            continue;
        }
        if (is_shortage(result))
            return result;
        gather->stale |= result == -ESTALE && !stray;
        *(result == JOB_UNFINISHED ? &gather->overdue : &gather->failed) |= node;
        outcome = -EAGAIN;
    }
    return outcome;
}

/* -EAGAIN if a node failed, and so another plan is worth a try. No patience means no limit. */
static int fetch(struct gather *gather, uint64_t nodes, uint64_t patience)
{
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, gather->wanted);
    batch_keep(batch, gather->helpers);
    batch_escort(batch, gather->escort);
    roster_disks_to_read(gather->volume, stripe_seats(gather->stripe, nodes), &disks);
    FOR_EACH (node, nodes) {
        bool stray = gather->strays && has(gather->strays->nodes, node);
        add_fetch(gather, batch,
                  stray ? gather->strays->disks[node] : disks.of[gather->stripe->seats[node]],
                  node);
    }
    disks_release(&disks);
    int error = patience ? batch_run_hedged(batch, patience) : batch_run(batch);
    if (!error)
        error = judge_fetches(gather, batch);
    batch_release(batch);
    return error;
}

static int attempt(struct gather *gather, uint64_t wanted_nodes, uint64_t absent, uint64_t slow,
                   uint64_t patience)
{
    int error = wanted_nodes & absent ? make_plan(gather, absent, slow) : 0;
    if (!error)
        error = lay_out(gather);
    if (!error)
        error =
            fetch(gather, (gather->plan ? stripe_nodes(gather->stripe) : wanted_nodes) & ~absent,
                  patience);
    if (!error && gather->plan)
        error = clrgc_plan_run(gather->plan, gather->subchunks, width_of(gather));
    if (error) {
        buffer_release(gather->wanted);
        gather->wanted = NULL;
    }
    if (gather->plan)
        clrgc_plan_release(gather->plan);
    buffer_release(gather->helpers);
    free(gather->subchunks);
    gather->plan = NULL;
    gather->helpers = NULL;
    gather->subchunks = NULL;
    return error;
}

/* With no limit on the time, and without only the nodes that fail or that no disk has. */
static int persevere(struct gather *gather, uint64_t wanted, uint64_t slow)
{
    int error = -EAGAIN;
    while (error == -EAGAIN && !gather->stale) {
        uint64_t away = stripe_nodes_on(gather->stripe, ~gather->volume->roster.readable);
        away &= gather->strays ? ~gather->strays->nodes : UINT64_MAX;
        gather->overdue = 0;
        error = attempt(gather, wanted, gather->failed | away, slow, 0);
        gather->failed |= gather->overdue;
    }
    return error;
}

static int try_strays(struct gather *gather, uint64_t wanted, uint64_t slow)
{
    struct strays strays;
    uint64_t away = stripe_nodes_on(gather->stripe, ~gather->volume->roster.readable);
    int error = strays_find(gather->volume, gather->stripe, gather->failed | away, &strays);
    if (error || !strays.nodes)
        return error ? error : -ENODATA;
    gather->failed &= ~strays.nodes;
    gather->strays = &strays;
    error = persevere(gather, wanted, slow);
    gather->strays = NULL;
    strays_release(&strays);
    return error;
}

static int gather_pick(struct gather *gather)
{
    struct volume *volume = gather->volume;
    const struct stripe *stripe = gather->stripe;
    const struct pick *pick = &gather->pick;
    uint64_t wanted = 0, usual, slow = stripe_nodes_on(stripe, roster_slow(volume, &usual));
    for (size_t i = 0; i < pick->count; i++)
        wanted |= bit(node_of(gather, pick->indices[i]));
    uint64_t mebibytes = pick->count * width_of(gather) / MIB;
    uint64_t patience = (pick->repair ? REPAIR_PATIENCE : READ_PATIENCE) +
                        8 * usual * (1 + mebibytes) + READ_PATIENCE_PER_MIB * mebibytes;

    /* First in haste, around every node that is suspect or slow. */
    int error = -EAGAIN;
    uint64_t avoided = stripe_lost(volume, stripe) | (slow & wanted) |
                       stripe_nodes_on(stripe, ~volume->roster.online);
    while (error == -EAGAIN && !gather->stale)
        error = attempt(gather, wanted, avoided | gather->failed | gather->overdue, slow, patience);
    if (error != -ENODATA && error != -EAGAIN)
        return error;

    /* Then with all that may still be good: a shard with one bad block has a thousand others. */
    error = persevere(gather, wanted, slow);
    if (error == -ENODATA && !gather->stale)
        error = try_strays(gather, wanted, slow);
    return error && gather->stale ? -ESTALE : error;
}

int stripe_report_loss(struct volume *volume, const struct stripe *stripe)
{
    /* With more than r members out, the bytes are out of reach but not lost. */
    uint64_t away = stripe_nodes_on(stripe, ~volume->roster.readable);
    int error;
    ledger_report(volume, stripe, 0, count_of(away) <= stripe->n - stripe->k, &error);
    return error == -ESTALE ? error : -EIO;
}

bool stripe_reads_degraded(struct volume *volume, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    uint64_t usual, unfit = roster_slow(volume, &usual) | ~volume->roster.online;
    return coder && coder->data_nodes & (stripe->bad | stripe_nodes_on(stripe, unfit));
}

static int load_retained(struct volume *volume, const struct stripe *stripe, uint64_t position,
                         uint64_t length, struct buffer **buffer)
{
    volume_lock(volume);
    int error = ledger_retains(volume, stripe->id) ? 0 : -ENODATA;
    if (!error && !(*buffer = buffer_new(length)))
        error = -ENOMEM;
    if (!error)
        error = retained_read(volume->meta, stripe->id, position, length, (*buffer)->bytes);
    volume_unlock(volume);
    if (error) {
        buffer_release(*buffer);
        *buffer = NULL;
    }
    return error;
}

static int load_range(struct volume *volume, const struct stripe *stripe, uint64_t position,
                      uint64_t length, struct escort *escort, struct buffer **buffer, size_t *skip)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    if (!coder || !length || position + length > coder_capacity(coder, stripe->subchunk))
        return -EIO;
    if (stripe->bad & coder->data_nodes)
        healer_prefer(volume, stripe->id);
    uint32_t size = stripe->subchunk;
    uint64_t first = position / size, last = (position + length - 1) / size;
    uint32_t from = (uint32_t)round_down(position - first * size, SHARD_BLOCK);
    uint32_t to = (uint32_t)round_up(position + length - last * size, SHARD_BLOCK);
    struct gather gather = {.volume = volume, .stripe = stripe, .coder = coder, .escort = escort};
    if (first == last)
        gather.pick = (struct pick){coder->data + first, 1, from, to, 0, 0, false};
    else
        gather.pick =
            (struct pick){coder->data + first, last - first + 1, 0, size, from, size - to, false};
    int error = gather_pick(&gather);
    *buffer = gather.wanted;
    *skip = error ? 0 : position - first * size - gather.pick.from;
    return error == -ENODATA ? load_retained(volume, stripe, position, length, buffer) : error;
}

int stripe_load(struct volume *volume, const struct stripe *stripe, uint64_t position,
                uint64_t length, struct buffer **buffer, size_t *skip)
{
    return load_range(volume, stripe, position, length, NULL, buffer, skip);
}

/* In pieces that each lie within one unit of the stripe's data. */
static int read_in_pieces(struct volume *volume, const struct stripe *stripe, uint64_t position,
                          uint64_t length, uint8_t *bytes, struct escort *escort, uint64_t unit)
{
    int error = 0;
    for (uint64_t done = 0, piece; !error && done < length; done += piece) {
        struct buffer *buffer;
        size_t skip;
        piece = least(length - done, unit - (position + done) % unit);
        error = load_range(volume, stripe, position + done, piece, escort, &buffer, &skip);
        if (!error) {
            memcpy(bytes + done, buffer->bytes + skip, piece);
            buffer_release(buffer);
        }
    }
    return error;
}

int stripe_read(struct volume *volume, const struct stripe *stripe, uint64_t position,
                uint64_t length, uint8_t *bytes, struct escort *escort)
{
    /* Across two sub-chunks, decoding would take all of both for a few bytes of each. */
    bool narrow = length < stripe->subchunk && stripe_reads_degraded(volume, stripe);
    int error = read_in_pieces(volume, stripe, position, length, bytes, escort,
                               narrow ? stripe->subchunk : UINT64_MAX);
    if (error == -ENODATA && position % SHARD_BLOCK + length > SHARD_BLOCK)
        error = read_in_pieces(volume, stripe, position, length, bytes, escort, SHARD_BLOCK);
    return error;
}

/* Bad blocks at different offsets add up to more than r bad shards, but to no loss. */
static int gather_by_columns(struct gather *whole)
{
    size_t size = whole->stripe->subchunk;
    whole->wanted = buffer_new(whole->pick.count * size);
    int error = whole->wanted ? 0 : -ENOMEM;
    for (uint32_t at = 0; !error && at < size; at += SHARD_BLOCK) {
        struct gather column = {whole->volume, whole->stripe, whole->coder, .pick = whole->pick};
        column.pick.from = at;
        column.pick.to = at + SHARD_BLOCK;
        error = gather_pick(&column);
        for (size_t i = 0; !error && i < column.pick.count; i++)
            memcpy(whole->wanted->bytes + i * size + at, column.wanted->bytes + i * SHARD_BLOCK,
                   SHARD_BLOCK);
        whole->read += column.read;
        buffer_release(column.wanted);
    }
    if (error) {
        buffer_release(whole->wanted);
        whole->wanted = NULL;
    }
    return error;
}

int stripe_load_nodes(struct volume *volume, const struct stripe *stripe, uint64_t nodes,
                      struct buffer **buffer, uint64_t *read)
{
    const struct coder *coder = stripe_coder(volume, stripe);
    uint32_t alpha = coder ? coder->shape.alpha : 0;
    if (!alpha || !nodes)
        return -EIO;
    size_t count = (size_t)count_of(nodes) * alpha, at = 0;
    uint32_t *indices = calloc(count, sizeof *indices);
    if (!indices)
        return -ENOMEM;
    FOR_EACH (node, nodes)
        for (uint32_t i = 0; i < alpha; i++)
            indices[at++] = node * alpha + i;
    struct gather gather = {volume, stripe, coder,
                            .pick = {indices, count, 0, stripe->subchunk, 0, 0, true}};
    int error = gather_pick(&gather);
    if (error == -ENODATA)
        error = gather_by_columns(&gather);
    free(indices);
    *buffer = gather.wanted;
    *read += gather.read;
    return error;
}
