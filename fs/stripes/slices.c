/* Gathers a pick slice by slice, and puts it together. */
#include "fs/stripes/slices.h"

#include <stdlib.h>
#include <string.h>

/* Lists the parts of the pieces that lie within from..to. Returns their number. */
static size_t clip(const struct pick *pick, uint32_t from, uint32_t to, struct piece *parts)
{
    size_t count = 0;
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++)
        if (piece->from < to && piece->to > from)
            parts[count++] = (struct piece){piece->index, (uint32_t)most(piece->from, from),
                                            (uint32_t)least(piece->to, to)};
    return count;
}

static void scatter(const struct pick *pick, uint32_t from, uint32_t to, const uint8_t *slice,
                    uint8_t *whole)
{
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++) {
        uint64_t start = most(piece->from, from), length = less(least(piece->to, to), start);
        if (length)
            memcpy(whole + (start - piece->from), slice, length);
        slice += length;
        whole += piece->to - piece->from;
    }
}

static int gather_in_slices(struct stripes *stripes, const struct stripe *stripe,
                            const struct pick *pick, struct buffer **whole, struct tally *tally,
                            uint32_t width)
{
    struct piece all = pick_reach(pick), *parts = malloc(pick->count * sizeof *parts);
    struct pick slice = *pick;
    slice.pieces = parts;
    *whole = buffer_new(pick_size(pick));
    int error = *whole && parts ? 0 : -ENOMEM;
    for (uint32_t from = all.from; !error && from < all.to;) {
        struct buffer *buffer = NULL;
        uint32_t to = from + width;
        slice.count = clip(pick, from, to, parts);
        error = slice.count ? gather_at_once(stripes, stripe, &slice, &buffer, tally, &width) : 0;
        if (buffer)
            scatter(pick, from, to, buffer->bytes, (*whole)->bytes);
        buffer_release(buffer);
        if (error == -E2BIG)
            error = 0;
        else
            from = to;
    }
    free(parts);
    if (error) {
        buffer_release(*whole);
        *whole = NULL;
    }
    return error;
}

int gather_pick(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                struct buffer **buffer, struct tally *tally)
{
    uint32_t width = 0;
    int error = gather_at_once(stripes, stripe, pick, buffer, tally, &width);
    return error == -E2BIG ? gather_in_slices(stripes, stripe, pick, buffer, tally, width) : error;
}

int gather_by_blocks(struct stripes *stripes, const struct stripe *stripe, const struct pick *pick,
                     struct buffer **buffer, struct tally *tally)
{
    return gather_in_slices(stripes, stripe, pick, buffer, tally, SHARD_BLOCK);
}
