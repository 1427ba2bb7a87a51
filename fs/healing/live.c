/* Sorts and joins a stripe's extents. Where they are too many for the memory, it takes the first.
 */
#include "fs/healing/live.h"

#include <stdlib.h>

#define EXTENTS_AT_ONCE 64
#define RANGES_PER_STRIDE 32

struct range {
    uint64_t from, to;
    uint32_t frame_size;
};

struct ranges {
    struct range within; /* what lies beyond is left for another round */
    size_t count, room;
    bool apart;
    struct range *of;
};

static int compare(const void *a, const void *b)
{
    const struct range *x = a, *y = b;
    return (x->from > y->from) - (x->from < y->from);
}

static bool joins(const struct ranges *ranges, const struct range *last, const struct range *next)
{
    bool plain = !last->frame_size && !next->frame_size;
    return next->from < last->to || (next->from == last->to && plain && !ranges->apart);
}

static void join(struct ranges *ranges)
{
    size_t count = 0;
    qsort(ranges->of, ranges->count, sizeof *ranges->of, compare);
    for (size_t i = 0; i < ranges->count; i++) {
        struct range *last = count ? &ranges->of[count - 1] : NULL;
        if (last && joins(ranges, last, &ranges->of[i]))
            last->to = most(last->to, ranges->of[i].to);
        else
            ranges->of[count++] = ranges->of[i];
    }
    ranges->count = count;
}

static void add(struct ranges *ranges, const struct extent *extent)
{
    if (ranges->count == ranges->room) {
        join(ranges);
        if (ranges->count > ranges->room / 2) {
            ranges->count = ranges->room / 2;
            ranges->within.to = ranges->of[ranges->count].from;
        }
    }
    struct range range = {most(extent->position, ranges->within.from),
                          least(extent_stored_end(extent), ranges->within.to), extent->frame.size};
    if (range.from < range.to)
        ranges->of[ranges->count++] = range;
}

static int gather(struct journal *journal, uint64_t stripe, struct ranges *ranges)
{
    struct extent extents[EXTENTS_AT_ONCE], after = {0};
    int count = EXTENTS_AT_ONCE;
    while (count == EXTENTS_AT_ONCE) {
        JOURNAL_QUERY(count, journal,
                      extent_list_in_stripe(meta, stripe, &after, extents, EXTENTS_AT_ONCE));
        for (int i = 0; i < count; i++) {
            after = extents[i];
            add(ranges, &after);
        }
    }
    join(ranges);
    return count < 0 ? count : 0;
}

int live_walk(struct healing *healing, uint64_t stripe, bool apart, live_visit_fn *visit,
              void *context)
{
    size_t room = RANGES_PER_STRIDE * healing->config->stride;
    struct ranges ranges = {.room = room, .apart = apart, .of = malloc(room * sizeof *ranges.of)};
    int error = ranges.of ? 0 : -ENOMEM;
    while (!error && ranges.within.to != UINT64_MAX) {
        ranges.within = (struct range){ranges.within.to, .to = UINT64_MAX};
        ranges.count = 0;
        error = gather(healing->journal, stripe, &ranges);
        for (size_t i = 0; !error && i < ranges.count; i++)
            error = visit(context, ranges.of[i].from, ranges.of[i].to, ranges.of[i].frame_size);
    }
    free(ranges.of);
    return error;
}
