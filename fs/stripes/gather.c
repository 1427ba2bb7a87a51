/* Plans, fetches and decodes until it has the bytes, or no way is left. */
#include "fs/stripes/gather.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/strays.h"

#define COST_USUAL 16
#define COST_SLOW 1024
#define UNCACHED_FROM (256 * KIB)
#define READ_PATIENCE (100 * MILLISECOND)
#define READ_PATIENCE_PER_MIB (20 * MILLISECOND)
#define REPAIR_PATIENCE SECOND

struct gather {
    struct stripes *stripes;
    const struct stripe *stripe;
    const struct coder *coder;
    struct pick pick;
    struct inline_guard *guard;
    uint64_t failed;  /* nodes that gave an error */
    uint64_t overdue; /* nodes that were given up on */
    uint64_t read;
    bool stale;
    const struct strays *strays;
    uint64_t stray_nodes; /* those that are read from there */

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

int stripe_judge_read(struct stripes *stripes, const struct stripe *stripe, const struct job *job)
{
    uint64_t node = stripe_nodes_on(stripe, bit(job->seat));
    int result = members_judge_read(stripes->members, job), error;
    if (result != -EBADMSG && result != -ENODATA && result != -ENOENT && result != -EIO)
        return result;
    /* A member that was away is expected to lack shards until it has been audited. */
    bool expected = result == -ENOENT && has(stripes->standing->behind, job->seat);
    if (result == -ENOENT && !expected && !(stripe->bad & node))
        stripes->needs.vanished_at = clock_now();
    if (stripe_report(stripes, stripe, node, false, &error) && result != -EIO && !expected)
        members_count_checksum_error(stripes->members, job->seat, "a shard");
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
    struct shard shard =
        stripe_shard(members_key(gather->stripes->members), stripe, gather->coder, node);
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
        bool stray = gather->stray_nodes & node;
        int result =
            stray ? job_result(job) : stripe_judge_read(gather->stripes, gather->stripe, job);
        if (!result) {
            gather->read += job->bytes;
            if (gather->pick.repair && gather->plan && !stray)
                members_count_repair_read(gather->stripes->members, job->seat, job->bytes);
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
    batch_allow_inline(batch, gather->guard);
    members_disks_to_read(gather->stripes->members, stripe_seats(gather->stripe, nodes), &disks);
    FOR_EACH (node, nodes) {
        bool stray = has(gather->stray_nodes, node);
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
        uint64_t away = stripe_nodes_on(gather->stripe, ~gather->stripes->standing->readable);
        away &= ~gather->stray_nodes;
        gather->overdue = 0;
        error = attempt(gather, wanted, gather->failed | away, slow, 0);
        gather->failed |= gather->overdue;
    }
    return error;
}

/* Each new plan may find more nodes wanting. */
static int try_strays(struct gather *gather, uint64_t wanted, uint64_t slow)
{
    struct strays strays;
    int error = strays_find(gather->stripes, gather->stripe, &strays);
    if (error)
        return error;
    gather->strays = &strays;
    for (error = -ENODATA; error == -ENODATA && !gather->stale;) {
        uint64_t away = stripe_nodes_on(gather->stripe, ~gather->stripes->standing->readable);
        uint64_t more = strays.nodes & (gather->failed | away) & ~gather->stray_nodes;
        if (!more)
            break;
        gather->stray_nodes |= more;
        gather->failed &= ~more;
        error = persevere(gather, wanted, slow);
    }
    gather->strays = NULL;
    strays_release(&strays);
    return error;
}

static int try_everything(struct gather *gather)
{
    struct stripes *stripes = gather->stripes;
    const struct stripe *stripe = gather->stripe;
    const struct pick *pick = &gather->pick;
    uint64_t wanted = 0, usual,
             slow = stripe_nodes_on(stripe, members_slow(stripes->members, &usual));
    for (size_t i = 0; i < pick->count; i++)
        wanted |= bit(node_of(gather, pick->indices[i]));
    uint64_t mebibytes = pick->count * width_of(gather) / MIB;
    uint64_t patience = (pick->repair ? REPAIR_PATIENCE : READ_PATIENCE) +
                        8 * usual * (1 + mebibytes) + READ_PATIENCE_PER_MIB * mebibytes;

    /* First in haste, around every node that is suspect or slow. */
    int error = -EAGAIN;
    uint64_t avoided = stripe_lost(stripes->standing, stripe) | (slow & wanted) |
                       stripe_nodes_on(stripe, ~stripes->standing->online);
    while (error == -EAGAIN && !gather->stale)
        error = attempt(gather, wanted, avoided | gather->failed | gather->overdue, slow, patience);
    if (error != -ENODATA && error != -EAGAIN)
        return error;

    /* Then with all that may still be good: a shard with one bad block has a thousand others. */
    uint64_t readable = stripes->standing->readable;
    error = persevere(gather, wanted, slow);
    if (error == -ENODATA)
        members_reopen(stripes->members);
    if (error == -ENODATA && stripes->standing->readable & ~readable)
        error = persevere(gather, wanted, slow);
    if (error == -ENODATA && !gather->stale)
        error = try_strays(gather, wanted, slow);
    return error && gather->stale ? -ESTALE : error;
}

int gather_pick(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                struct inline_guard *guard, struct buffer **buffer, uint64_t *read)
{
    struct gather gather = {stripes, stripe, stripe_coder(stripes, stripe), *pick, .guard = guard};
    int error = try_everything(&gather);
    *buffer = gather.wanted;
    *read += gather.read;
    return error;
}
