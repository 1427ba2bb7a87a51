/* Plans, fetches and decodes until it has the bytes, or no way is left. */
#include "fs/stripes/gather.h"

#include "fs/stripes/strays.h"

#define UNCACHED_FROM (256 * KIB)
#define LANE_FROM MIB
#define LEAST_DECODING MIB /* is to be had whatever the budget says */
#define READ_PATIENCE (100 * MILLISECOND)
#define READ_PATIENCE_PER_MIB (20 * MILLISECOND)
#define REPAIR_PATIENCE SECOND

struct gather {
    struct stripes *stripes;
    const struct stripe *stripe;
    const struct coder *coder;
    const struct pick *pick;
    struct tally *tally;
    uint64_t size;    /* of the pick */
    uint64_t failed;  /* nodes that gave an error */
    uint64_t overdue; /* nodes that were given up on */
    bool stale;
    const struct strays *strays;
    uint64_t stray_nodes; /* those that are read from there */

    struct buffer *result;
    uint32_t slice; /* after -E2BIG: the width that there is memory for */
};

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

static void add_fetch(struct gather *gather, struct batch *batch, struct disk *disk,
                      const struct fetch *fetches, size_t count)
{
    const struct stripe *stripe = gather->stripe;
    enum lane lane = gather->pick->lane;
    struct shard shard =
        stripe_shard(members_key(gather->stripes->members), stripe, gather->coder, fetches->node);
    struct shard_fetch *fetch = shard_fetch_add(batch, disk, &shard, count);
    if (!fetch)
        return;
    uint64_t blocks = 0;
    for (size_t i = 0; i < count; i++) {
        shard_runs_append(fetch->runs, &fetch->count, fetches[i].run);
        blocks += fetches[i].run.blocks;
    }
    fetch->job.seat = stripe->seats[fetches->node];
    fetch->job.lane = lane == LANE_HEALING || gather->size >= LANE_FROM ? lane : LANE_NONE;
    fetch->unhurried = gather->pick->unhurried;
    fetch->uncached =
        lane == LANE_HEALING || most(gather->size, blocks * SHARD_BLOCK) >= UNCACHED_FROM;
}

static int judge_fetches(struct gather *gather, struct batch *batch, bool repairing)
{
    int outcome = 0;
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        uint64_t node = stripe_nodes_on(gather->stripe, bit(job->seat));
        bool stray = gather->stray_nodes & node;
        int result =
            stray ? job_result(job) : stripe_judge_read(gather->stripes, gather->stripe, job);
        if (!result) {
            gather->tally->read += job->bytes;
            if (repairing && !stray)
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
static int fetch(struct gather *gather, const struct recipe *recipe, uint64_t patience)
{
    const struct fetch *fetches = recipe->fetches, *end = fetches + recipe->fetch_count;
    struct batch *batch = batch_new();
    struct disks disks;
    uint64_t nodes = 0;
    for (size_t i = 0; i < recipe->fetch_count; i++)
        nodes |= bit(fetches[i].node);
    batch_keep(batch, recipe->wanted);
    batch_keep(batch, recipe->helpers);
    batch_allow_inline(batch, gather->pick->guard);
    members_disks_to_read(gather->stripes->members, stripe_seats(gather->stripe, nodes), &disks);
    FOR_EACH (node, nodes) {
        const struct fetch *first = fetches;
        while (fetches < end && fetches->node == node)
            fetches++;
        add_fetch(gather, batch,
                  has(gather->stray_nodes, node) ? gather->strays->disks[node]
                                                 : disks.of[gather->stripe->seats[node]],
                  first, (size_t)(fetches - first));
    }
    disks_release(&disks);
    int error = patience ? batch_run_hedged(batch, patience) : batch_run(batch);
    if (!error)
        error = judge_fetches(gather, batch, recipe->plan && gather->pick->lane == LANE_HEALING);
    batch_release(batch);
    return error;
}

/* Books what the caller has not. -E2BIG if that is too much, and slices would need less. */
static int book_helpers(struct gather *gather, const struct recipe *recipe, uint64_t *taken)
{
    const struct pick *pick = gather->pick;
    uint64_t limit = gather->stripes->sizes->most_decoding;
    uint64_t lacking = less(least(recipe->helper_bytes, limit), pick->booked);
    *taken = budget_take(&gather->stripes->budget, BUDGET_DECODING, lacking, LEAST_DECODING);
    struct piece all = pick_reach(pick);
    if (pick->booked + *taken >= recipe->helper_bytes || all.to - all.from <= SHARD_BLOCK)
        return 0;
    uint64_t width =
        (pick->booked + *taken) / (recipe->read_count + recipe->lost_count + pick->count);
    gather->slice =
        (uint32_t)most(round_down(least(width, (all.to - all.from) / 2), SHARD_BLOCK), SHARD_BLOCK);
    return -E2BIG;
}

static int attempt(struct gather *gather, uint64_t absent, uint64_t slow, uint64_t patience)
{
    struct recipe recipe = {gather->stripe, gather->coder, .pick = gather->pick};
    uint64_t taken = 0;
    int error = recipe_plan(&recipe, absent, slow);
    if (!error && recipe.plan)
        error = book_helpers(gather, &recipe, &taken);
    if (!error)
        error = recipe_lay_out(&recipe);
    if (!error)
        error = fetch(gather, &recipe, patience);
    if (!error)
        error = recipe_decode(&recipe);
    if (!error)
        gather->result = buffer_hold(recipe.wanted);
    recipe_free(&recipe);
    if (taken)
        budget_give(&gather->stripes->budget, BUDGET_DECODING, taken);
    return error;
}

/* With no limit on the time, and without only the nodes that fail or that no disk has. */
static int persevere(struct gather *gather, uint64_t slow)
{
    int error = -EAGAIN;
    while (error == -EAGAIN && !gather->stale) {
        uint64_t away = stripe_nodes_on(gather->stripe, ~gather->stripes->standing->readable);
        away &= ~gather->stray_nodes;
        gather->overdue = 0;
        error = attempt(gather, gather->failed | away, slow, 0);
        gather->failed |= gather->overdue;
    }
    return error;
}

/* Each new plan may find more nodes wanting. */
static int try_strays(struct gather *gather, uint64_t slow)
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
        error = persevere(gather, slow);
    }
    gather->strays = NULL;
    strays_release(&strays);
    return error;
}

static int try_everything(struct gather *gather)
{
    struct stripes *stripes = gather->stripes;
    const struct stripe *stripe = gather->stripe;
    uint64_t wanted = pick_nodes(gather->pick, gather->coder), mebibytes = gather->size / MIB,
             usual, slow = stripe_nodes_on(stripe, members_slow(stripes->members, &usual));
    uint64_t patience = (gather->pick->lane == LANE_HEALING ? REPAIR_PATIENCE : READ_PATIENCE) +
                        8 * usual * (1 + mebibytes) + READ_PATIENCE_PER_MIB * mebibytes;

    /* First in haste, around every node that is suspect or slow. */
    int error = -EAGAIN;
    uint64_t avoided = stripe_lost(stripes->standing, stripe) | (slow & wanted) |
                       gather->tally->suspects |
                       stripe_nodes_on(stripe, ~stripes->standing->online);
    while (error == -EAGAIN && !gather->stale)
        error = attempt(gather, avoided | gather->failed | gather->overdue, slow, patience);
    if (error != -ENODATA && error != -EAGAIN)
        return error;

    /* Then with all that may still be good: a shard with one bad block has a thousand others. */
    uint64_t readable = stripes->standing->readable;
    error = persevere(gather, slow);
    if (error == -ENODATA)
        members_reopen(stripes->members);
    if (error == -ENODATA && stripes->standing->readable & ~readable)
        error = persevere(gather, slow);
    if (error == -ENODATA && !gather->stale)
        error = try_strays(gather, slow);
    return error && gather->stale ? -ESTALE : error;
}

int gather_at_once(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                   struct buffer **buffer, struct tally *tally, uint32_t *width)
{
    struct gather gather = {stripes, stripe, stripe_coder(stripes, stripe),
                            pick,    tally,  .size = pick_size(pick)};
    int error = try_everything(&gather);
    tally->suspects |= gather.failed | gather.overdue;
    *buffer = gather.result;
    if (error == -E2BIG)
        *width = gather.slice;
    return error;
}
