/* Turns a range of a stripe's data, or its nodes, into the sub-chunks to gather. */
#include "fs/stripes/load.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/gather.h"
#include "meta/retained.h"

int stripe_report_loss(struct stripes *stripes, const struct stripe *stripe)
{
    /* With more than r members out, the bytes are out of reach but not lost. */
    uint64_t away = stripe_nodes_on(stripe, ~stripes->standing->readable);
    int error;
    stripe_report(stripes, stripe, 0, count_of(away) <= stripe->n - stripe->k, &error);
    return error == -ESTALE ? error : -EIO;
}

bool stripe_reads_degraded(struct stripes *stripes, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    uint64_t usual, unfit = members_slow(stripes->members, &usual) | ~stripes->standing->online;
    return coder && coder->data_nodes & (stripe->bad | stripe_nodes_on(stripe, unfit));
}

static int load_retained(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                         uint64_t length, struct buffer **buffer)
{
    if (!stripe_is_retained(stripes, stripe))
        return -ENODATA;
    if (!(*buffer = buffer_new(length)))
        return -ENOMEM;
    int error = retained_read(journal_lock(stripes->journal), stripe->id, position, length,
                              (*buffer)->bytes);
    journal_unlock(stripes->journal);
    if (error) {
        buffer_release(*buffer);
        *buffer = NULL;
    }
    return error;
}

static int load_range(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                      uint64_t length, struct inline_guard *guard, struct buffer **buffer,
                      size_t *skip)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    if (!coder || !length || position + length > coder_capacity(coder, stripe->subchunk))
        return -EIO;
    if (stripe->bad & coder->data_nodes)
        stripes->needs.wanted[stripe->id % STRIPES_WANTED] = stripe->id;
    uint32_t size = stripe->subchunk;
    uint64_t first = position / size, last = (position + length - 1) / size;
    uint32_t from = (uint32_t)round_down(position - first * size, SHARD_BLOCK);
    uint32_t to = (uint32_t)round_up(position + length - last * size, SHARD_BLOCK);
    struct pick pick = {coder->data + first, last - first + 1, 0, size, from, size - to, false};
    if (first == last)
        pick = (struct pick){coder->data + first, 1, from, to, 0, 0, false};
    int error = gather_pick(stripes, stripe, &pick, guard, buffer, &(uint64_t){0});
    *skip = error ? 0 : position - first * size - pick.from;
    return error == -ENODATA ? load_retained(stripes, stripe, position, length, buffer) : error;
}

int stripe_load(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                uint64_t length, struct buffer **buffer, size_t *skip)
{
    return load_range(stripes, stripe, position, length, NULL, buffer, skip);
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
        error = load_range(stripes, stripe, position + done, piece, guard, &buffer, &skip);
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
    /* Across two sub-chunks, decoding would take all of both for a few bytes of each. */
    bool narrow = length < stripe->subchunk && stripe_reads_degraded(stripes, stripe);
    int error = read_in_pieces(stripes, stripe, position, length, bytes, guard,
                               narrow ? stripe->subchunk : UINT64_MAX);
    if (error == -ENODATA && position % SHARD_BLOCK + length > SHARD_BLOCK)
        error = read_in_pieces(stripes, stripe, position, length, bytes, guard, SHARD_BLOCK);
    return error;
}

/* Bad blocks at different offsets add up to more than r bad shards, but to no loss. */
static int gather_by_columns(struct stripes *stripes, const struct stripe *stripe, struct pick pick,
                             struct buffer **whole, uint64_t *read)
{
    size_t size = stripe->subchunk;
    *whole = buffer_new(pick.count * size);
    int error = *whole ? 0 : -ENOMEM;
    for (pick.from = 0; !error && pick.from < size; pick.from += SHARD_BLOCK) {
        struct buffer *column;
        pick.to = pick.from + SHARD_BLOCK;
        error = gather_pick(stripes, stripe, &pick, NULL, &column, read);
        for (size_t i = 0; !error && i < pick.count; i++)
            memcpy((*whole)->bytes + i * size + pick.from, column->bytes + i * SHARD_BLOCK,
                   SHARD_BLOCK);
        buffer_release(column);
    }
    if (error) {
        buffer_release(*whole);
        *whole = NULL;
    }
    return error;
}

int stripe_load_nodes(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes,
                      struct buffer **buffer, uint64_t *read)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    uint32_t alpha = coder ? coder->shape.alpha : 0;
    if (!alpha || !nodes)
        return -EIO;
    size_t count = (size_t)count_of(nodes) * alpha, at = 0;
    uint32_t *indices = calloc(count, sizeof *indices);
    if (!indices)
        return -ENOMEM;
    FOR_EACH (node, nodes)
        for (uint32_t i = 0; i < alpha; i++)
            indices[at++] = node * alpha + i;
    struct pick pick = {indices, count, 0, stripe->subchunk, 0, 0, true};
    int error = gather_pick(stripes, stripe, &pick, NULL, buffer, read);
    if (error == -ENODATA)
        error = gather_by_columns(stripes, stripe, pick, buffer, read);
    free(indices);
    return error;
}
