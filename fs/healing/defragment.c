/* Finds the regions that are worth it, and lets each rest for longer every time. */
#include "fs/healing/defragment.h"

#include <time.h>

#include "fs/healing/repack.h"
#include "fs/healing/task.h"
#include "meta/scatter.h"

#define EXTENTS_AT_ONCE 64
#define BYTES_PER_SEEK MIB /* with shorter runs, a spinning disk mostly seeks */
#define LONG_EXTENT (256 * KIB)
#define REGIONS_AT_ONCE 256
#define FIRST_REST_TICKS 60
#define LONGEST_REST_TICKS (24 * 60 * 60)

struct pass {
    struct healing *healing;
    bool requested;
    uint64_t changed;   /* applications' last change before it */
    uint64_t short_run; /* bytes */
    struct repack repack;
    size_t count;
    struct scatter unfinished[REGIONS_AT_ONCE]; /* wholly in the repack's hands */
};

/* Streams that were written side by side only have each other's long extents to skip. */
static bool takes_a_seek(const struct extent *last, const struct extent *next)
{
    uint64_t end = extent_stored_end(last);
    if (last->stripe != next->stripe || next->position < end)
        return true;
    return next->position - end >= SHARD_BLOCK && least(last->length, next->length) < LONG_EXTENT;
}

/* The rest of a frame, after bytes that were written over its middle: it has just been read. */
static bool is_frame_again(const struct extent *last, const struct extent *next)
{
    return next->frame.skip && last->stripe == next->stripe &&
           last->position - next->position <= 2 * FRAME_MAX_SIZE;
}

struct finding {
    uint64_t bytes; /* of the region if it is scattered, and else 0 */
    bool moving;    /* it shares some with a region that is on its way */
};

static int examine(struct pass *pass, const struct scatter *region, struct finding *finding)
{
    struct extent extents[EXTENTS_AT_ONCE], last = {0};
    uint64_t from = region->region * SCATTER_REGION, to = least(from + SCATTER_REGION, INT64_MAX);
    uint64_t runs = 0, bytes = 0;
    int count = EXTENTS_AT_ONCE;
    *finding = (struct finding){0};
    while (count == EXTENTS_AT_ONCE) {
        JOURNAL_QUERY(count, pass->healing->journal,
                      extent_list(meta, region->inode, from, to, extents, EXTENTS_AT_ONCE));
        for (int i = 0; i < count; i++) {
            extent_clip(&extents[i], from, to);
            bytes += extents[i].length;
            from = extent_end(&extents[i]);
            if (is_frame_again(&last, &extents[i]))
                continue;
            bool seek = takes_a_seek(&last, &extents[i]);
            runs += seek;
            last = extents[i];
            /* A few samples find a copy. */
            if (seek && runs >= SCATTER_PIECES && count_of(runs) == 1)
                finding->moving |= repack_has(&pass->repack, &last);
        }
    }
    finding->bytes = runs >= SCATTER_PIECES && runs >= bytes / pass->short_run ? bytes : 0;
    return error_of(count);
}

static bool has_company(const struct pass *pass)
{
    return journal_last_change(pass->healing->journal) != pass->changed;
}

/* Pieces that have come since the look would be forgotten. */
static int settle(struct pass *pass, const struct scatter *region)
{
    struct healing *healing = pass->healing;
    struct meta *meta;
    int error;
    do {
        if ((error = journal_begin(healing->journal, ACCESS_FREE, &meta)))
            return error;
        journal_attempt(healing->journal);
        error = journal_finish(healing->journal, scatter_settle(meta, region, has_company(pass)));
    } while (error == JOURNAL_AGAIN);
    return error;
}

static uint64_t seconds_in(struct healing *healing, uint64_t ticks)
{
    return round_up(ticks * healing->config->tick, SECOND) / SECOND;
}

static int settle_rewritten(struct pass *pass)
{
    uint64_t now = (uint64_t)time(NULL), longest = seconds_in(pass->healing, LONGEST_REST_TICKS);
    int error = 0;
    while (!error && pass->count) {
        struct scatter *region = &pass->unfinished[--pass->count];
        if (less(now, region->rests_until) > longest)
            region->rewrites = 0;
        uint64_t ticks = (uint64_t)FIRST_REST_TICKS << 2 * least(region->rewrites++, 8);
        region->rests_until = now + least(seconds_in(pass->healing, ticks), longest);
        error = settle(pass, region);
    }
    return error;
}

static int finish_some(struct pass *pass, int error)
{
    error = repack_finish(&pass->repack, error);
    /* Else the part that there is room for would be rewritten at every chance. */
    int settled = !error || error == -ENOSPC ? settle_rewritten(pass) : 0;
    return error ? error : settled;
}

static int rewrite(struct pass *pass, const struct scatter *region, uint64_t bytes)
{
    struct healing *healing = pass->healing;
    uint64_t from = region->region * SCATTER_REGION, stripes = pass->repack.stripes,
             start = clock_now();
    bool first = !stripes && !pass->count;
    task_expect(healing, TASK_COMPACT, bytes);
    /* Staged bytes cannot be moved. */
    int error = first ? stripes_sync(healing->stripes) : 0;
    if (!error)
        error = repack_range(&pass->repack, region->inode, from,
                             least(from + SCATTER_REGION, INT64_MAX));
    if (!error && pass->repack.stripes != stripes) {
        error = settle_rewritten(pass);
        journal_commit_soon(healing->journal);
        journal_yield(healing->journal, &healing->compactor.worker, start);
    }
    task_advance(healing, TASK_COMPACT, bytes);
    pass->unfinished[pass->count++] = *region;
    return error || pass->count < REGIONS_AT_ONCE ? error : finish_some(pass, 0);
}

/* A time further off than any rest is from a clock that was wrong. */
static bool is_resting(struct pass *pass, const struct scatter *region)
{
    uint64_t left = less(region->rests_until, (uint64_t)time(NULL)),
             *next = &pass->healing->compactor.rest_ends;
    if (!left || left > seconds_in(pass->healing, LONGEST_REST_TICKS))
        return false;
    *next = *next ? least(*next, region->rests_until) : region->rests_until;
    return true;
}

static int visit(struct pass *pass, const struct scatter *region)
{
    struct finding finding;
    if (is_resting(pass, region))
        return 0;
    int error = examine(pass, region, &finding);
    /* That may put this one in order as well. */
    if (!error && finding.bytes && finding.moving && !(error = finish_some(pass, 0)))
        error = examine(pass, region, &finding);
    if (error || finding.bytes)
        return error ? error : rewrite(pass, region, finding.bytes);
    return pass->requested ? 0 : settle(pass, region);
}

static bool must_stop(const struct pass *pass)
{
    struct healing *healing = pass->healing;
    return healing->compactor.worker.stopping || task_is_active(healing, TASK_REPAIR) ||
           task_is_held(healing, TASK_COMPACT) ||
           healing->needs->room_asked != healing->compactor.answered;
}

static bool is_disturbed(const struct pass *pass)
{
    return !pass->requested && has_company(pass);
}

/* Each stripe takes a seek too, and on small members a copy would have as many. */
static int choose_short_run(struct pass *pass)
{
    const struct coder *coder;
    int error = stripes_coder(pass->healing->stripes, NULL, &coder);
    if (error)
        return error;
    uint64_t plain = coder_capacity(coder, healing_totals(pass->healing).limits.subchunk);
    pass->short_run = least(BYTES_PER_SEEK, most(pass->repack.size, plain) / 2);
    return 0;
}

int defragment(struct healing *healing, bool requested)
{
    /* It may free nothing, so the compactor's reserve is not for it. */
    struct pass pass = {
        healing, requested, journal_last_change(healing->journal),
        .repack = {healing, ROOM_DATA, .size = stripes_largest(healing->stripes, ROOM_DATA)}};
    struct scatter region = {0};
    healing->compactor.rest_ends = 0;
    if (rooms_lacking(healing->standing, members_layout(healing->members).n))
        return 0;
    int result = choose_short_run(&pass);
    for (; !result && !is_disturbed(&pass); region.region++) {
        JOURNAL_QUERY(result, healing->journal, scatter_next(meta, requested, &region));
        if (result <= 0)
            break;
        result = must_stop(&pass) ? -EINTR : visit(&pass, &region);
    }
    result = finish_some(&pass, result);
    int error = pass.repack.stripes ? stripes_commit(healing->stripes) : 0;
    return result ? result : error ? error : is_disturbed(&pass) ? -EINTR : 0;
}
