/* Computes the parity, and writes all shards side by side. */
#include "fs/stripes/encode.h"

#include <stdlib.h>

struct encoding {
    struct stripe *stripe;
    const struct coder *coder;
    uint32_t cell, columns;
    size_t subchunks;
    uint8_t **cells; /* of all sub-chunks by their index, for one column after another */
    struct buffer *data;
};

static uint8_t **cell_of(const struct encoding *encoding, struct piece piece)
{
    return &encoding->cells[piece.from / encoding->cell * encoding->subchunks + piece.index];
}

/* Counts a node's cells in the order of its shard. */
static struct piece nth_cell(const struct encoding *encoding, unsigned node, uint32_t number)
{
    uint32_t from = number % encoding->columns * encoding->cell;
    return (struct piece){
        stripe_index_at(encoding->stripe, encoding->coder, node, number / encoding->columns), from,
        from + encoding->cell};
}

static uint32_t cells_in_node(const struct encoding *encoding)
{
    return encoding->columns * encoding->coder->shape.alpha;
}

static void place_cells(struct encoding *encoding)
{
    uint64_t capacity = coder_capacity(encoding->coder, encoding->stripe->subchunk);
    for (uint64_t at = 0; at < capacity; at += encoding->cell)
        *cell_of(encoding, stripe_locate(encoding->stripe, encoding->coder, at, capacity)) =
            encoding->data->bytes + at;
    uint8_t *unused = encoding->data->bytes + capacity;
    for (unsigned node = 0; node < encoding->stripe->n; node++) {
        for (uint32_t i = 0; i < cells_in_node(encoding); i++) {
            uint8_t **cell = cell_of(encoding, nth_cell(encoding, node, i));
            if (!*cell) {
                *cell = unused;
                unused += encoding->cell;
            }
        }
    }
}

static int encode(const struct encoding *encoding)
{
    struct clrgc_plan *plan = NULL;
    int error = clrgc_plan_encode(encoding->coder->code, &plan);
    for (uint32_t column = 0; !error && column < encoding->columns; column++)
        error =
            clrgc_plan_run(plan, encoding->cells + column * encoding->subchunks, encoding->cell);
    clrgc_plan_release(plan);
    return error;
}

static void add_store(const struct encoding *encoding, struct batch *batch, struct disk *disk,
                      const struct shard *shard)
{
    struct shard_store *store = shard_store_add(batch, disk, shard, cells_in_node(encoding));
    job_for_seat(store, encoding->stripe->seats[shard->node]);
    for (uint32_t i = 0; store && i < cells_in_node(encoding); i++) {
        struct piece piece = nth_cell(encoding, shard->node, i);
        struct shard_run run = stripe_run(encoding->stripe, encoding->coder, piece);
        run.bytes = *cell_of(encoding, piece);
        shard_runs_append(store->runs, &store->count, run);
    }
}

static int store(struct members *members, const struct encoding *encoding, uint64_t may_lack)
{
    struct stripe *stripe = encoding->stripe;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, encoding->data);
    members_disks_to_write(members, stripe_seats(stripe, UINT64_MAX), &disks);
    for (unsigned node = 0; node < stripe->n; node++) {
        struct shard shard = stripe_shard(members_key(members), stripe, encoding->coder, node);
        add_store(encoding, batch, disks.of[stripe->seats[node]], &shard);
    }
    disks_release(&disks);
    int error = batch_run(batch), cause = -EIO;
    unsigned node = 0;
    for (struct job *job = error ? NULL : batch_jobs(batch); job; job = job->next, node++) {
        int result = members_judge_write(members, job, "a shard");
        stripe->bad |= result ? bit(node) : 0;
        error = is_shortage(result) ? result : error;
        cause = result == -ENOSPC ? result : cause;
    }
    batch_release(batch);
    if (!error && (count_of(stripe->bad) > stripe->n - stripe->k ||
                   stripe_seats(stripe, stripe->bad) & ~may_lack))
        error = cause;
    return error;
}

int encode_and_store(struct stripes *stripes, struct stripe *stripe, struct buffer *data,
                     uint64_t may_lack)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    if (!coder)
        return -EIO;
    struct encoding encoding = {
        .stripe = stripe,
        .coder = coder,
        .cell = stripe_cell(stripe),
        .columns = stripe->subchunk / stripe_cell(stripe),
        .subchunks = (size_t)stripe->n * coder->shape.alpha,
        .data = data,
    };
    encoding.cells = calloc(encoding.columns * encoding.subchunks, sizeof *encoding.cells);
    if (!encoding.cells)
        return -ENOMEM;
    place_cells(&encoding);
    int error = encode(&encoding);
    if (!error)
        error = store(stripes->members, &encoding, may_lack);
    free(encoding.cells);
    return error;
}
