/* Finds the extents that use a repack's runs, and has them name the new stripe. */
#include "fs/healing/repoint.h"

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

/* A frame of which a part could not be read stays where it is. */
static int repoint_framed(struct meta *meta, const struct extent *extent, const struct part *run,
                          uint64_t target)
{
    if (run->position > extent->position || run_end(run) < extent_stored_end(extent))
        return 0;
    struct extent moved = *extent;
    moved.stripe = target;
    moved.position = extent->position - run->position + run->target;
    moved.frame.stored = run->packed ? run->packed : extent->frame.stored;
    return extent_move(meta, extent, &moved);
}

static int repoint_extent(struct meta *meta, struct extent rest, const struct part *runs,
                          size_t count, uint64_t target)
{
    uint64_t end = extent_stored_end(&rest), shift = rest.start - rest.position;
    for (size_t i = first_run_past(runs, count, rest.position); i < count && runs[i].position < end;
         i++) {
        if (rest.frame.stored)
            return repoint_framed(meta, &rest, &runs[i], target);
        struct extent moved = rest;
        extent_clip(&moved, most(runs[i].position, rest.position) + shift,
                    least(run_end(&runs[i]), end) + shift);
        uint32_t skip = (uint32_t)(moved.position - runs[i].position);
        if (runs[i].packed)
            moved.frame = (struct frame){runs[i].packed, runs[i].length, skip};
        moved.stripe = target;
        moved.position = runs[i].target + (runs[i].packed ? 0 : skip);
        int error = extent_move(meta, &rest, &moved);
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
    return error
               ? error
               : listed == step && (!narrow || (!after->until && is_before(after, &repack->last)));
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

int repoint(struct repack *repack)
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
