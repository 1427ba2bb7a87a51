/* Turns a range of a stripe's data into the pieces to gather. */
#include "fs/stripes/load.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/slices.h"
#include "meta/retained.h"

#define FEW_PIECES 8

int stripe_report_loss(struct stripes *stripes, const struct stripe *stripe)
{
    /* With more than r members out, the bytes are out of reach but not lost. */
    uint64_t away = stripe_nodes_on(stripe, ~stripes->standing->readable);
    int error;
    stripe_report(stripes, stripe, 0, count_of(away) <= stripe->n - stripe->k, &error);
    return error == -ESTALE ? error : -EIO;
}

/* Whether reading all its data would take decoding. */
static bool stripe_reads_degraded(struct stripes *stripes, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    uint64_t usual, unfit = members_slow(stripes->members, &usual) | ~stripes->standing->online;
    return coder && coder->data_nodes & (stripe->bad | stripe_nodes_on(stripe, unfit));
}

uint64_t stripe_window(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                       uint64_t usual, uint64_t decoded)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    uint64_t left = coder ? less(coder_capacity(coder, stripe->subchunk), position) : 0;
    if (!left || !stripe_reads_degraded(stripes, stripe))
        return least(usual, left);
    return stripe_decoding_end(stripe, coder, position, decoded) - position;
}

static int load_retained(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                         uint64_t length, struct buffer **buffer)
{
    if (!stripe_is_retained(stripes, stripe))
        return -ENODATA;
    if (!(*buffer = buffer_new(length)))
        return -ENOMEM;
    struct journal *journal = stripes->journal;
    int error;
    JOURNAL_QUERY(error, journal,
                  retained_read(meta, stripe->id, position, length, (*buffer)->bytes));
    if (error) {
        buffer_release(*buffer);
        *buffer = NULL;
    }
    return error;
}

static int load_range(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                      uint64_t length, struct pick pick, struct buffer **buffer, size_t *skip)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    if (!coder || !length || position + length > coder_capacity(coder, stripe->subchunk))
        return -EIO;
    if (stripe->bad & coder->data_nodes)
        stripes->needs.wanted[stripe->id % STRIPES_WANTED] = stripe->id;
    uint64_t from = round_down(position, SHARD_BLOCK),
             to = round_up(position + length, SHARD_BLOCK);
    pick.cell = stripe_cell(stripe);
    size_t count = (to - 1) / pick.cell - from / pick.cell + 1;
    struct piece few[FEW_PIECES], *pieces = count > FEW_PIECES ? malloc(count * sizeof *few) : few;
    if (!pieces)
        return -ENOMEM;
    for (pick.pieces = pieces; pick.count < count; from = round_up(from + 1, pick.cell))
        pieces[pick.count++] = stripe_locate(stripe, coder, from, to);
    int error = gather_pick(stripes, stripe, &pick, buffer, &(struct tally){0});
    if (pieces != few)
        free(pieces);
    *skip = error ? 0 : position % SHARD_BLOCK;
    return error == -ENODATA ? load_retained(stripes, stripe, position, length, buffer) : error;
}

int stripe_load(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                uint64_t length, struct buffer **buffer, size_t *skip)
{
    return load_range(stripes, stripe, position, length, (struct pick){.lane = LANE_READING},
                      buffer, skip);
}

/* In pieces that each lie within one unit of the stripe's data. */
static int read_in_pieces(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                          uint64_t length, uint8_t *bytes, struct inline_guard *guard,
                          uint64_t unit)
{
    int error = 0;
    for (uint64_t done = 0, piece; !error && done < length; done += piece) {
        struct buffer *buffer;
        size_t skip;
        piece = least(length - done, unit - (position + done) % unit);
        error = load_range(stripes, stripe, position + done, piece, (struct pick){.guard = guard},
                           &buffer, &skip);
        if (!error) {
            memcpy(bytes + done, buffer->bytes + skip, piece);
            buffer_release(buffer);
        }
    }
    return error;
}

int stripe_read(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                uint64_t length, uint8_t *bytes, struct inline_guard *guard)
{
    /* Across two cells, decoding would take all of both for a few bytes of each. */
    bool narrow = length < stripe_cell(stripe) && stripe_reads_degraded(stripes, stripe);
    int error = read_in_pieces(stripes, stripe, position, length, bytes, guard,
                               narrow ? stripe_cell(stripe) : UINT64_MAX);
    if (error == -ENODATA && position % SHARD_BLOCK + length > SHARD_BLOCK)
        error = read_in_pieces(stripes, stripe, position, length, bytes, guard, SHARD_BLOCK);
    return error;
}
