#include "fs/healing/repack.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/gather.h"
#include "fs/volume/state.h"

#define MAX_RUNS 65536
#define EXTENTS_AT_ONCE 32
#define SOURCE_WINDOW (8 * MIB)
#define SPARSE_SHARE 32 /* below one part in this, only the live bytes are read */

/* Bytes of an old stripe, and where they are in the new one. They ascend within a stripe. */
struct repack_run {
    uint64_t stripe;
    uint32_t position, length, target;
};

/* Retained bytes are safer than their stripe's shards alone. */
static uint64_t seats_lacking(struct volume *volume, const struct stripe *stripe)
{
    if (!stripe->bad)
        return 0;
    volume_lock(volume);
    bool retained = ledger_retains(volume, stripe->id);
    volume_unlock(volume);
    return retained ? 0 : stripe_seats(stripe, stripe->bad) & ~volume->roster.online;
}

bool repack_is_safe(struct volume *volume, const struct stripe *stripe)
{
    uint64_t lacking = space_lacking_seats(volume, roster_layout(volume).n);
    return !lacking || !(lacking & ~seats_lacking(volume, stripe));
}

static uint64_t run_end(const struct repack_run *run)
{
    return (uint64_t)run->position + run->length;
}

static size_t first_run_past(const struct repack_run *runs, size_t count, uint64_t position)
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

static int repoint_extent(struct meta *meta, struct extent rest, const struct repack_run *runs,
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
            error = extent_add(meta, &moved);
        if (error || extent_end(&moved) == extent_end(&rest))
            return error;
        extent_clip(&rest, extent_end(&moved), UINT64_MAX);
    }
    return 0;
}

/* Within an access. Returns 1 if the old stripe may have more extents. */
static int repoint_some(struct volume *volume, const struct repack_run *runs, size_t count,
                        uint64_t target, struct extent *after)
{
    struct meta *meta = volume->meta;
    struct extent extents[ACCESS_MAX_STEP];
    int step = access_step(volume);
    int listed = extent_list_in_stripe(meta, runs->stripe, after, extents, step);
    int error = listed < 0 ? listed : stripe_share(meta, target);
    for (int i = 0; !error && i < listed; i++)
        error = repoint_extent(meta, *after = extents[i], runs, count, target);
    return error ? error : listed == step && after->position < run_end(&runs[count - 1]);
}

/* Within an access. Between two of them, a commit may find the new stripe dead and free it. */
static int enter(struct repack *repack, uint64_t *id)
{
    struct meta *meta = repack->volume->meta;
    struct draft *draft = repack->draft;
    struct stripe row;
    if (!draft)
        return stripe_get(meta, *id, &row);
    if (draft_lacking(draft) & ~repack->may_lack)
        return -EAGAIN;
    int error = stripe_insert(meta, id);
    draft->stripe.id = *id;
    if (!error)
        error = draft_record(draft);
    repack->written += coder_capacity(draft->coder, draft->stripe.subchunk);
    repack->stripes++;
    draft_free(draft);
    repack->draft = NULL;
    return error;
}

static int repoint(struct repack *repack)
{
    struct volume *volume = repack->volume;
    struct extent after = {0};
    uint64_t id = 0;
    for (size_t first = 0, count = 0; first < repack->run_count;) {
        const struct repack_run *runs = repack->runs + first;
        while (first + count < repack->run_count && runs[count].stripe == runs->stripe)
            count++;
        int result = access_begin_background(volume, ACCESS_FREE);
        if (result)
            return result;
        result = enter(repack, &id);
        if (result == -ENOENT)
            return access_end(volume, 0);
        if (!result)
            result = repoint_some(volume, runs, count, id, &after);
        if (access_end(volume, result) < 0)
            return result;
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
    volume_lock(repack->volume);
    if (repack->draft) {
        if (repack->draft->stripe.serial)
            commit_discard(repack->volume, &repack->draft->stripe);
        draft_free(repack->draft);
    }
    volume_unlock(repack->volume);
    repack->draft = NULL;
    repack->run_count = 0;
}

static int flush(struct repack *repack)
{
    int error = repack->run_count ? draft_write(repack->draft, repack->may_lack) : 0;
    if (!error)
        error = repoint(repack);
    discard(repack);
    return error;
}

static int new_draft(struct repack *repack)
{
    volume_lock(repack->volume);
    int error = draft_new(repack->volume, repack->room, &repack->draft);
    volume_unlock(repack->volume);
    return error;
}

/* Leaves a draft that has room, and can take one more run. */
static int make_room(struct repack *repack)
{
    struct draft *draft = repack->draft;
    if (draft && draft->used < draft->capacity && repack->run_count < MAX_RUNS)
        return 0;
    int error = draft ? flush(repack) : 0;
    if (!error)
        error = new_draft(repack);
    /* The room that this work has freed so far comes back with a commit. */
    if (error == -ENOSPC && !(error = commit_and_reclaim(repack->volume, COMMIT_CHANGES)))
        error = new_draft(repack);
    return error;
}

/* The part of an old stripe that is in memory. */
struct source {
    const struct stripe *stripe;
    uint64_t capacity, lacking;
    uint64_t from, to;
    struct buffer *buffer; /* NULL if from..to is lost */
    size_t skip;
    uint64_t careful_to; /* up to here it is read block by block */
};

static int load(struct volume *volume, struct source *source, uint64_t position, uint64_t live_end)
{
    const struct stripe *stripe = source->stripe;
    uint64_t to = stripe_reads_degraded(volume, stripe) ? UINT64_MAX : position + SOURCE_WINDOW;
    to = least(to, stripe->live < source->capacity / SPARSE_SHARE ? live_end : source->capacity);
    for (;;) {
        bool careful = position < source->careful_to;
        buffer_release(source->buffer);
        source->buffer = NULL;
        source->from = position;
        source->to = careful ? round_down(position, SHARD_BLOCK) + SHARD_BLOCK : to;
        int error = stripe_load(volume, stripe, position, source->to - position, &source->buffer,
                                &source->skip);
        if (error != -ENODATA || careful)
            return error == -ENODATA ? 0 : error;
        source->careful_to = to;
    }
}

static int append(struct repack *repack, const struct source *source, uint64_t position,
                  uint64_t length)
{
    struct draft *draft = repack->draft;
    if (!repack->runs && !(repack->runs = calloc(MAX_RUNS, sizeof *repack->runs)))
        return -ENOMEM;
    struct repack_run *last = repack->run_count ? &repack->runs[repack->run_count - 1] : NULL;
    repack->may_lack = (last ? repack->may_lack : UINT64_MAX) & source->lacking;
    memcpy(draft->data->bytes + draft->used,
           source->buffer->bytes + source->skip + (position - source->from), length);
    if (last && last->stripe == source->stripe->id && run_end(last) == position &&
        last->target + last->length == draft->used)
        last->length += (uint32_t)length;
    else
        repack->runs[repack->run_count++] = (struct repack_run){
            source->stripe->id, (uint32_t)position, (uint32_t)length, (uint32_t)draft->used};
    draft->used += length;
    return 0;
}

static int copy_range(struct repack *repack, struct source *source, uint64_t from, uint64_t to)
{
    if (to > source->capacity)
        return -EIO;
    for (uint64_t length; from < to; from += length) {
        int error = from < source->to ? 0 : load(repack->volume, source, from, to);
        length = least(to, source->to) - from;
        if (!error && !source->buffer) {
            repack->unreadable += length;
            continue;
        }
        if (!error)
            error = make_room(repack);
        if (!error) {
            length = draft_fit(repack->draft, length, !(from % SHARD_BLOCK));
            error = append(repack, source, from, length);
        }
        if (error)
            return error;
    }
    return 0;
}

int repack_stripe(struct repack *repack, const struct stripe *stripe)
{
    struct volume *volume = repack->volume;
    struct source source = {.stripe = stripe,
                            .lacking = seats_lacking(volume, stripe),
                            .capacity =
                                coder_capacity(stripe_coder(volume, stripe), stripe->subchunk)};
    struct extent extents[EXTENTS_AT_ONCE], after = {0};
    uint64_t from = 0, to = 0, unreadable = repack->unreadable;
    int error = 0;
    for (int count = EXTENTS_AT_ONCE; !error && count == EXTENTS_AT_ONCE;) {
        volume_lock(volume);
        count = extent_list_in_stripe(volume->meta, stripe->id, &after, extents, EXTENTS_AT_ONCE);
        volume_unlock(volume);
        error = count < 0 ? count : 0;
        for (int i = 0; !error && i < count; i++) {
            after = extents[i];
            if (after.position > to) {
                error = copy_range(repack, &source, from, to);
                from = after.position;
            }
            to = most(to, after.position + after.length);
        }
    }
    if (!error)
        error = copy_range(repack, &source, from, to);
    buffer_release(source.buffer);
    if (repack->unreadable != unreadable)
        stripe_report_loss(volume, stripe);
    return error == -ESTALE ? 0 : error;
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
