/* Chooses sub-chunks and segments, and maps a stripe's data to its shards. */
#include "fs/stripes/geometry.h"

#include "fs/base/numbers.h"

#define LEAST_SEGMENT_SHARE 4 /* sub-chunks below one part in this of the most share a head */

const struct stripe_sizes stripe_usual_sizes = {
    .plain_body = 4 * MIB,
    .large_body = 64 * MIB,
    .segment = SHARD_MAX_SEGMENT,
    .large_per_member = 256,
    .most_decoding = UINT64_MAX,
};

/* Heads come where repair begins to read, so they cost it no seek. */
struct geometry geometry_from(const struct stripe_sizes *sizes, uint32_t alpha, uint64_t subchunk)
{
    subchunk = round_up(subchunk, SHARD_BLOCK);
    if (subchunk * alpha <= sizes->plain_body)
        return (struct geometry){(uint32_t)subchunk, 0};
    uint64_t columns = round_up(subchunk, sizes->segment) / sizes->segment;
    subchunk = round_up(subchunk, columns * SHARD_BLOCK);
    uint64_t segment = subchunk / columns;
    for (uint32_t group = 2;
         segment < sizes->segment / LEAST_SEGMENT_SHARE && group * subchunk <= sizes->segment;
         group++)
        if (alpha % group == 0)
            segment = group * subchunk;
    return (struct geometry){(uint32_t)subchunk, (uint32_t)segment};
}

struct geometry geometry_up_to(const struct stripe_sizes *sizes, uint32_t alpha, uint64_t subchunk)
{
    for (subchunk = round_down(subchunk, SHARD_BLOCK);; subchunk -= SHARD_BLOCK) {
        struct geometry geometry = geometry_from(sizes, alpha, subchunk);
        if (geometry.subchunk == subchunk)
            return geometry;
    }
}

uint64_t geometry_shard_size(uint32_t alpha, struct geometry geometry)
{
    return shard_file_size(&(struct shard){
        .alpha = alpha, .subchunk = geometry.subchunk, .segment = geometry.segment});
}

uint32_t stripe_cell(const struct stripe *stripe)
{
    return stripe->segment ? (uint32_t)least(stripe->segment, stripe->subchunk) : stripe->subchunk;
}

uint32_t stripe_index_at(const struct stripe *stripe, const struct coder *coder, unsigned node,
                         uint32_t place)
{
    return node * coder->shape.alpha + (stripe->segment ? coder->at_place[place] : place);
}

struct piece stripe_locate(const struct stripe *stripe, const struct coder *coder,
                           uint64_t position, uint64_t end)
{
    uint64_t size = stripe->subchunk, cell = stripe_cell(stripe), nodes = coder->whole_nodes;
    struct piece piece = {coder->data[position / size], (uint32_t)(position % size), 0};
    if (stripe->segment && position < nodes * coder->shape.alpha * size) {
        uint64_t turn = position / stripe->segment;
        uint64_t at = turn / nodes * stripe->segment + position % stripe->segment;
        piece.index =
            stripe_index_at(stripe, coder, (unsigned)(turn % nodes), (uint32_t)(at / size));
        piece.from = (uint32_t)(at % size);
    }
    piece.to = piece.from + (uint32_t)least(end - position, cell - position % cell);
    return piece;
}

uint64_t stripe_data_nodes(const struct stripe *stripe, const struct coder *coder, uint64_t from,
                           uint64_t to)
{
    uint64_t nodes = 0;
    for (to = least(to, coder_capacity(coder, stripe->subchunk)); from < to;) {
        struct piece piece = stripe_locate(stripe, coder, from, to);
        nodes |= bit(piece.index / coder->shape.alpha);
        from += piece.to - piece.from;
    }
    return nodes;
}

struct shard_run stripe_run(const struct stripe *stripe, const struct coder *coder,
                            struct piece piece)
{
    uint32_t within = piece.index % coder->shape.alpha;
    uint32_t place = stripe->segment ? coder->place_of[within] : within;
    return (struct shard_run){(place * stripe->subchunk + piece.from) / SHARD_BLOCK,
                              (piece.to - piece.from) / SHARD_BLOCK, NULL};
}

uint64_t stripe_decoding_end(const struct stripe *stripe, const struct coder *coder,
                             uint64_t position, uint64_t length)
{
    uint64_t capacity = coder_capacity(coder, stripe->subchunk), size = capacity;
    uint64_t digit = coder->layout.d - coder->layout.k + 1;
    if (!stripe->segment || length >= capacity - position)
        return least(position + length, capacity);
    for (uint64_t planes = coder->shape.alpha; size > length && planes > 1 && !(planes % digit);) {
        planes /= digit;
        size /= digit;
    }
    return least(round_down(position, size) + size, position + length);
}
