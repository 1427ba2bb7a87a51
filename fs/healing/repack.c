/* Copies live bytes into a new stripe, and then moves their extents. */
#include "fs/healing/repack.h"

#include <stdlib.h>

#include "fs/healing/live.h"

#define MAX_RUNS 65536
#define SOURCE_WINDOW (32 * MIB)
#define LEAST_WINDOW MIB
#define NARROWING 16    /* after a loss, the window shrinks to one part in this */
#define SPARSE_SHARE 32 /* below one part in this, only the live bytes are read */

/* Retained bytes are safer than their stripe's shards alone. */
static uint64_t seats_lacking(struct healing *healing, const struct stripe *stripe)
{
    if (!stripe->bad || stripe_is_retained(healing->stripes, stripe))
        return 0;
    return stripe_never_had(healing->stripes, stripe);
}

bool repack_is_safe(struct healing *healing, const struct stripe *stripe)
{
    uint64_t lacking = rooms_lacking(healing->standing, members_layout(healing->members).n);
    return !lacking || !(lacking & ~seats_lacking(healing, stripe));
}

static uint64_t run_end(const struct part *run)
{
    return (uint64_t)run->position + run->length;
}

static size_t first_run_past(const struct part *runs, size_t count, uint64_t position)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (run_end(&runs[middle]) <= position)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static int repoint_extent(struct meta *meta, struct extent rest, const struct part *runs,
                          size_t count, uint64_t target)
{
    uint64_t end = rest.position + rest.length, shift = rest.start - rest.position;
    for (size_t i = first_run_past(runs, count, rest.position); i < count && runs[i].position < end;
         i++) {
        struct extent moved = rest;
        extent_clip(&moved, most(runs[i].position, rest.position) + shift,
                    least(run_end(&runs[i]), end) + shift);
        int error = extent_cut(meta, &rest, moved.start, extent_end(&moved));
        moved.stripe = target;
        moved.position = moved.position - runs[i].position + runs[i].target;
        if (!error)
            error = error_of(extent_add(meta, &moved, SHARE_MOVED));
        if (error || extent_end(&moved) == extent_end(&rest))
            return error;
        extent_clip(&rest, extent_end(&moved), UINT64_MAX);
    }
    return 0;
}

static bool is_before(const struct extent *a, const struct extent *b)
{
    return a->inode != b->inode ? a->inode < b->inode : a->start < b->start;
}

/*
 * 1 if only the ranges' extents can use the runs in that stripe, and are listed together.
 */
static int concerns_ranges_alone(const struct repack *repack, struct meta *meta, uint64_t stripe)
{
    struct stripe row;
    if (!repack->first.inode || !extent_index_is_by_file(meta))
        return 0;
    int error = stripe_get(meta, stripe, &row);
    return error == -ENOENT ? 0 : error ? error : row.sharing == SHARING_NONE;
}

/* Within a transaction. Returns 1 if the old stripe may have more extents to move. */
static int repoint_some(const struct repack *repack, struct meta *meta, const struct part *runs,
                        size_t count, uint64_t target, struct extent *after)
{
    struct extent extents[JOURNAL_MAX_STEP];
    int step = journal_step(repack->healing->journal);
    int narrow = concerns_ranges_alone(repack, meta, runs->stripe);
    if (narrow < 0)
        return narrow;
    if (narrow && !after->inode)
        *after = (struct extent){repack->first.inode, .start = repack->first.start - 1};
    int listed = extent_list_in_stripe(meta, runs->stripe, after, extents, step);
    int error = error_of(listed);
    for (int i = 0; !error && i < listed; i++)
        error = repoint_extent(meta, *after = extents[i], runs, count, target);
    return error ? error : listed == step && (!narrow || is_before(after, &repack->last));
}

/* Within a transaction. Between two of them, a commit may find the new stripe dead and free it. */
static int enter(struct repack *repack, struct meta *meta, uint64_t *id)
{
    struct stripe row;
    if (!repack->draft)
        return stripe_get(meta, *id, &row);
    int error = draft_enter(repack->draft, meta, repack->may_lack, &row);
    if (error == -EAGAIN)
        return error;
    *id = row.id;
    repack->written += coder_capacity(stripe_coder(repack->healing->stripes, &row), row.subchunk);
    repack->stripes++;
    repack->draft = NULL;
    return error;
}

static int repoint(struct repack *repack)
{
    struct healing *healing = repack->healing;
    struct extent after = {0};
    uint64_t id = 0;
    for (size_t first = 0, count = 0; first < repack->run_count;) {
        const struct part *runs = repack->runs + first;
        while (first + count < repack->run_count && runs[count].stripe == runs->stripe)
            count++;
        struct meta *meta;
        int result = stripes_begin(healing->stripes, ACCESS_FREE, &meta);
        if (result)
            return result;
        /* The first step waits for its pages, or a commit might find the new stripe dead. */
        if (!repack->draft)
            journal_attempt(healing->journal);
        struct extent reached = after;
        result = enter(repack, meta, &id);
        if (result == -ENOENT)
            return stripes_end(healing->stripes, 0);
        if (!result)
            result = repoint_some(repack, meta, runs, count, id, &reached);
        if (!result && first + count == repack->run_count)
            result = share_prune(meta, id);
        if ((result = stripes_end(healing->stripes, result)) == JOURNAL_AGAIN)
            continue;
        if (result < 0)
            return result;
        after = reached;
        if (!result) {
            first += count;
            count = 0;
            after = (struct extent){0};
        }
    }
    return 0;
}

static void discard(struct repack *repack)
{
    if (repack->draft)
        draft_discard(repack->draft);
    repack->draft = NULL;
    repack->run_count = 0;
    repack->first = (struct extent){0};
}

/*
 * What could not be read stays where it is. Bytes that were listed twice move only once.
 */
static void load_runs(struct repack *repack)
{
    size_t kept = 0;
    draft_load_parts(repack->draft, repack->runs, repack->run_count);
    for (size_t i = 0; i < repack->run_count; i++) {
        struct part run = repack->runs[i];
        const struct part *last = kept ? &repack->runs[kept - 1] : NULL;
        uint64_t twice = last && last->stripe == run.stripe ? less(run_end(last), run.position) : 0;
        if (!run.loaded || twice >= run.length)
            continue;
        run.position += (uint32_t)twice;
        run.target += (uint32_t)twice;
        run.length -= (uint32_t)twice;
        repack->runs[kept++] = run;
    }
    repack->run_count = kept;
}

static int flush(struct repack *repack)
{
    if (repack->first.inode)
        load_runs(repack);
    int error = repack->run_count ? draft_write(repack->draft, repack->may_lack) : 0;
    if (!error)
        error = repoint(repack);
    discard(repack);
    return error;
}

static int new_draft(struct repack *repack)
{
    return draft_new(repack->healing->stripes, repack->room, repack->size, &repack->draft);
}

/* Leaves a draft that has room, and can take one more run. */
static int make_room(struct repack *repack)
{
    struct draft *draft = repack->draft;
    if (!repack->runs && !(repack->runs = calloc(MAX_RUNS, sizeof *repack->runs)))
        return -ENOMEM;
    if (draft && !draft_is_full(draft) && repack->run_count < MAX_RUNS)
        return 0;
    int error = draft ? flush(repack) : 0;
    if (!error)
        error = new_draft(repack);
    /* The room that this work has freed so far comes back with a commit. */
    if (error == -ENOSPC && !(error = stripes_commit(repack->healing->stripes)))
        error = new_draft(repack);
    return error;
}

/* The part of an old stripe that is in memory. */
struct source {
    struct repack *repack;
    const struct stripe *stripe;
    uint64_t capacity, lacking;
    uint64_t from, to;
    struct buffer *buffer; /* NULL if from..to is lost */
    size_t skip;
    uint64_t booked;
    uint64_t window; /* the most to load: less than is booked where bytes are lost */
};

static int load(struct healing *healing, struct source *source, uint64_t position,
                uint64_t live_end)
{
    const struct stripe *stripe = source->stripe;
    for (;;) {
        uint64_t window = source->window, start = round_down(position, SHARD_BLOCK);
        buffer_release(source->buffer);
        source->buffer = NULL;
        source->from = position;
        source->to = start + stripe_window(healing->stripes, stripe, start,
                                           least(window, SOURCE_WINDOW), window);
        if (stripe->live < source->capacity / SPARSE_SHARE)
            source->to = least(source->to, live_end);
        int error = stripe_load(healing->stripes, stripe, position, source->to - position,
                                &source->buffer, &source->skip);
        window = error ? (source->to - start) / NARROWING : 2 * window;
        source->window = clamp(round_down(window, SHARD_BLOCK), SHARD_BLOCK, source->booked);
        if (error != -ENODATA || source->to - start <= SHARD_BLOCK)
            return error == -ENODATA ? 0 : error;
    }
}

/* Lowers *length to what the draft takes. */
static void append(struct repack *repack, const struct source *source, uint64_t position,
                   uint64_t *length)
{
    bool first = !repack->run_count;
    struct part *last = &repack->runs[repack->run_count - !first];
    const uint8_t *bytes = source->buffer->bytes + source->skip + (position - source->from);
    uint64_t target;
    *length = draft_place(repack->draft, *length, !(position % SHARD_BLOCK), &target);
    draft_put(repack->draft, bytes, *length, target);
    repack->may_lack = (first ? UINT64_MAX : repack->may_lack) & source->lacking;
    if (!first && last->stripe == source->stripe->id && run_end(last) == position &&
        last->target + last->length == target)
        last->length += (uint32_t)*length;
    else
        repack->runs[repack->run_count++] = (struct part){
            source->stripe->id, (uint32_t)position, (uint32_t)*length, (uint32_t)target, true};
}

static int copy_range(void *context, uint64_t from, uint64_t to)
{
    struct source *source = context;
    struct repack *repack = source->repack;
    if (to > source->capacity)
        return -EIO;
    for (uint64_t length; from < to; from += length) {
        int error = from < source->to ? 0 : load(repack->healing, source, from, to);
        length = least(to, source->to) - from;
        if (!error && !source->buffer) {
            repack->unreadable += length;
            continue;
        }
        if (!error)
            error = make_room(repack);
        if (error)
            return error;
        append(repack, source, from, &length);
    }
    return 0;
}

int repack_stripe(struct repack *repack, const struct stripe *stripe)
{
    struct healing *healing = repack->healing;
    struct source source = {
        .repack = repack,
        .stripe = stripe,
        .lacking = seats_lacking(healing, stripe),
        .capacity = coder_capacity(stripe_coder(healing->stripes, stripe), stripe->subchunk)};
    struct budget *budget = stripes_budget(healing->stripes);
    uint64_t wanted = stripe_window(healing->stripes, stripe, 0, SOURCE_WINDOW, source.capacity);
    source.booked = budget_take(budget, BUDGET_WINDOWS, wanted, LEAST_WINDOW);
    source.window = round_down(source.booked, SHARD_BLOCK);
    uint64_t unreadable = repack->unreadable;
    int error = live_walk(healing, stripe->id, copy_range, &source);
    buffer_release(source.buffer);
    budget_give(budget, BUDGET_WINDOWS, source.booked);
    if (repack->unreadable != unreadable)
        stripe_report_loss(healing->stripes, stripe);
    return error == -ESTALE ? 0 : error;
}

int repack_range(struct repack *repack, uint64_t inode, uint64_t from, uint64_t to)
{
    while (from < to) {
        struct extent first;
        int result = make_room(repack);
        if (!result)
            JOURNAL_QUERY(result, repack->healing->journal,
                          extent_list(meta, inode, from, to, &first, 1));
        if (result <= 0)
            return result;
        struct part_list list = {
            inode, from, to, .of = repack->runs, .count = repack->run_count, .room = MAX_RUNS};
        if ((result = draft_list_parts(repack->draft, &list)))
            return result;
        repack->run_count = list.count;
        repack->first = repack->first.inode ? repack->first : first;
        repack->last = (struct extent){inode, .start = from = list.next};
    }
    return 0;
}

bool repack_has(const struct repack *repack, const struct extent *extent)
{
    for (const struct part *run = repack->runs; run && run < repack->runs + repack->run_count;
         run++)
        if (run->stripe == extent->stripe && run->position < extent->position + extent->length &&
            extent->position < run_end(run))
            return true;
    return false;
}

int repack_finish(struct repack *repack, int error)
{
    if (!error)
        error = flush(repack);
    discard(repack);
    free(repack->runs);
    repack->runs = NULL;
    return error;
}
