/* Copies live bytes into a new stripe, and then moves their extents. */
#include "fs/healing/repack.h"

#include <stdlib.h>

#include "fs/healing/live.h"
#include "fs/healing/repoint.h"
#include <string.h>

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

/* Leaves a draft that has room for so many bytes, and can take one more run. */
static int make_room(struct repack *repack, uint64_t length)
{
    struct draft *draft = repack->draft;
    if (!repack->runs && !(repack->runs = calloc(MAX_RUNS, sizeof *repack->runs)))
        return -ENOMEM;
    if (draft && draft_room(draft) >= length && repack->run_count < MAX_RUNS)
        return 0;
    int error = draft ? flush(repack) : 0;
    if (!error)
        error = new_draft(repack);
    /* The room that this work has freed so far comes back with a commit. */
    if (error == -ENOSPC && !(error = stripes_commit(repack->healing->stripes)))
        error = new_draft(repack);
    return error || draft_room(repack->draft) >= length ? error : -ENOSPC;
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
    uint8_t (*scratch)[FRAME_MAX_SIZE]; /* three: what was read, expanded, and compressed */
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

static const uint8_t *bytes_at(const struct source *source, uint64_t position)
{
    return source->buffer->bytes + source->skip + (position - source->from);
}

/* The run's target is where draft_place() has room for it. */
static void append(const struct source *source, struct part run, const uint8_t *bytes)
{
    struct repack *repack = source->repack;
    bool first = !repack->run_count;
    struct part *last = &repack->runs[repack->run_count - !first];
    draft_put(repack->draft, bytes, run.packed ? run.packed : run.length, run.target);
    repack->may_lack = (first ? UINT64_MAX : repack->may_lack) & source->lacking;
    if (!first && !last->packed && !run.packed && last->stripe == run.stripe &&
        run_end(last) == run.position && last->target + last->length == run.target)
        last->length += run.length;
    else
        repack->runs[repack->run_count++] = run;
}

static struct part run_of(const struct source *source, uint64_t position, uint64_t length,
                          uint64_t target)
{
    return (struct part){source->stripe->id, (uint32_t)position, (uint32_t)length, (uint32_t)target,
                         .loaded = true};
}

static int copy_plain(struct source *source, uint64_t from, uint64_t to)
{
    struct repack *repack = source->repack;
    for (uint64_t length, target; from < to; from += length) {
        int error = from < source->to ? 0 : load(repack->healing, source, from, to);
        length = least(to, source->to) - from;
        if (!error && !source->buffer) {
            repack->unreadable += length;
            continue;
        }
        if (!error)
            error = make_room(repack, 1);
        if (error)
            return error;
        length = draft_place(repack->draft, length, !(from % SHARD_BLOCK), &target);
        append(source, run_of(source, from, length, target), bytes_at(source, from));
    }
    return 0;
}

/* To the first scratch. -ENODATA if some are lost. */
static int gather(struct source *source, uint64_t from, uint64_t to)
{
    if (!source->scratch && !(source->scratch = malloc(3 * sizeof *source->scratch)))
        return -ENOMEM;
    for (uint64_t at = from; at < to; at = source->to) {
        int error = at < source->to ? 0 : load(source->repack->healing, source, at, to);
        if (error || !source->buffer)
            return error ? error : -ENODATA;
        memcpy(source->scratch[0] + (at - from), bytes_at(source, at), least(to, source->to) - at);
    }
    return 0;
}

/* From the first scratch to the third. 0 if the bytes are better left as they are. */
static uint32_t compress(struct source *source, uint32_t length, uint32_t frame_size)
{
    struct framer *framer = stripes_framer(source->repack->healing->stripes);
    int level = source->repack->compression;
    const uint8_t *bytes = source->scratch[frame_size != 0];
    if (!level || (frame_size ? frame_expand(framer, &(struct frame){length, frame_size, 0},
                                             source->scratch[0], source->scratch[1])
                              : !frame_may_shrink(bytes, length)))
        return 0;
    uint32_t packed =
        frame_compress(framer, level, bytes, frame_size ? frame_size : length, source->scratch[2]);
    return packed < length ? packed : 0;
}

/* A frame, or what is to be one, goes into one stripe. */
static int copy_whole(struct source *source, uint64_t from, uint64_t to, uint32_t frame_size)
{
    struct repack *repack = source->repack;
    int error = to - from > FRAME_MAX_SIZE ? -EIO : gather(source, from, to);
    repack->unreadable += error == -ENODATA ? to - from : 0;
    if (error)
        return error == -ENODATA ? 0 : error;
    struct part run = run_of(source, from, to - from, 0);
    run.packed = compress(source, run.length, frame_size);
    uint64_t target, length = run.packed ? run.packed : run.length;
    if ((error = make_room(repack, length)))
        return error;
    draft_place(repack->draft, length, false, &target);
    run.target = (uint32_t)target;
    append(source, run, source->scratch[run.packed ? 2 : 0]);
    return 0;
}

static int copy_range(void *context, uint64_t from, uint64_t to, uint32_t frame_size)
{
    struct source *source = context;
    if (to > source->capacity)
        return -EIO;
    if (frame_size)
        return copy_whole(source, from, to, frame_size);
    if (!source->repack->compression)
        return copy_plain(source, from, to);
    int error = 0;
    for (; !error && from < to; from += FRAME_MAX_SIZE)
        error = copy_whole(source, from, least(from + FRAME_MAX_SIZE, to), 0);
    return error;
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
    int error = live_walk(healing, stripe->id, repack->compression, copy_range, &source);
    free(source.scratch);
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
        int result = make_room(repack, 1);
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
        if (from < to && (result = list.count ? flush(repack) : -ENOSPC))
            return result;
    }
    return 0;
}

bool repack_has(const struct repack *repack, const struct extent *extent)
{
    for (const struct part *run = repack->runs; run && run < repack->runs + repack->run_count;
         run++)
        if (run->stripe == extent->stripe && run->position < extent_stored_end(extent) &&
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
