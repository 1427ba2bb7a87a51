/* Reads whole nodes, in slices as wide as the memory allows. */
#include <stdlib.h>

#include "fs/stripes/slices.h"

/* The sub-chunks that rebuilding is expected to read. If it takes more, gathering books those. */
static uint64_t helpers_for(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes)
{
    const struct coder *coder = stripe_coder(stripes, stripe);
    uint64_t lost = stripe->bad | stripe_nodes_on(stripe, ~stripes->standing->online);
    if (!(lost & nodes))
        return 0;
    if (count_of(lost & nodes) > 1 || stripe->n - count_of(lost) < stripe->d)
        return (uint64_t)stripe->k * coder->shape.alpha;
    return (uint64_t)stripe->d * coder->shape.beta;
}

bool node_reader_open(struct node_reader *reader, struct stripes *stripes,
                      const struct stripe *stripe, uint64_t nodes, bool choosy)
{
    uint64_t helpers = helpers_for(stripes, stripe, nodes);
    uint64_t rows =
        helpers + (uint64_t)count_of(nodes) * stripe_coder(stripes, stripe)->shape.alpha;
    uint64_t narrowest = rows * SHARD_BLOCK;
    uint64_t wanted = clamp(stripes->sizes->most_decoding, narrowest, rows * stripe->subchunk);
    uint64_t taken = budget_take(&stripes->budget, BUDGET_DECODING, wanted, narrowest);
    if (choosy && taken < wanted) {
        budget_give(&stripes->budget, BUDGET_DECODING, taken);
        return false;
    }
    uint64_t widest = round_down(taken / rows, SHARD_BLOCK);
    uint64_t slices = round_up(stripe->subchunk, widest) / widest;
    uint64_t width = round_up(stripe->subchunk, slices * SHARD_BLOCK) / slices;
    budget_give(&stripes->budget, BUDGET_DECODING, taken - rows * width);
    *reader = (struct node_reader){.stripes = stripes,
                                   .stripe = *stripe,
                                   .nodes = nodes,
                                   .width = (uint32_t)width,
                                   .booked = rows * width,
                                   .booked_for_helpers = helpers * width};
    return true;
}

int node_reader_next(struct node_reader *reader, struct buffer **buffer)
{
    const struct stripe *stripe = &reader->stripe;
    const struct coder *coder = stripe_coder(reader->stripes, stripe);
    struct piece *pieces =
        calloc((size_t)count_of(reader->nodes) * coder->shape.alpha, sizeof *pieces);
    struct pick pick = {pieces,           0,
                        stripe->subchunk, reader->booked_for_helpers,
                        LANE_HEALING,     .unhurried = reader->unhurried};
    *buffer = NULL;
    if (!pieces)
        return -ENOMEM;
    reader->from = reader->to;
    reader->to = (uint32_t)least(reader->from + reader->width, stripe->subchunk);
    FOR_EACH (node, reader->nodes)
        for (uint32_t place = 0; place < coder->shape.alpha; place++)
            pieces[pick.count++] = (struct piece){stripe_index_at(stripe, coder, node, place),
                                                  reader->from, reader->to};
    int error = gather_pick(reader->stripes, stripe, &pick, buffer, &reader->tally);
    if (error == -ENODATA)
        error = gather_by_blocks(reader->stripes, stripe, &pick, buffer, &reader->tally);
    free(pieces);
    if (reader->to == stripe->subchunk) {
        budget_give(&reader->stripes->budget, BUDGET_DECODING, reader->booked_for_helpers);
        reader->booked -= reader->booked_for_helpers;
    }
    return error;
}

void node_reader_close(struct node_reader *reader)
{
    budget_give(&reader->stripes->budget, BUDGET_DECODING, reader->booked);
}
