/* Gives every piece that is wanted, or that the codec needs, its place in memory. */
#include "fs/stripes/pick.h"

#include <stdlib.h>
#include <string.h>

#define COST_USUAL 16
#define COST_SLOW 1024

static uint32_t width_of(struct piece piece)
{
    return piece.to - piece.from;
}

uint64_t pick_size(const struct pick *pick)
{
    uint64_t size = 0;
    for (size_t i = 0; i < pick->count; i++)
        size += width_of(pick->pieces[i]);
    return size;
}

uint64_t pick_nodes(const struct pick *pick, const struct coder *coder)
{
    uint64_t nodes = 0;
    for (size_t i = 0; i < pick->count; i++)
        nodes |= bit(pick->pieces[i].index / coder->shape.alpha);
    return nodes;
}

struct piece pick_reach(const struct pick *pick)
{
    struct piece all = *pick->pieces;
    for (size_t i = 1; i < pick->count; i++) {
        all.from = (uint32_t)least(all.from, pick->pieces[i].from);
        all.to = (uint32_t)most(all.to, pick->pieces[i].to);
    }
    return all;
}

static size_t subchunk_count(const struct recipe *recipe)
{
    return (size_t)recipe->stripe->n * recipe->coder->shape.alpha;
}

static uint32_t column_count(const struct recipe *recipe)
{
    return recipe->stripe->subchunk / recipe->pick->cell;
}

static bool is_lost(const struct recipe *recipe, uint32_t index)
{
    return has(recipe->absent, index / recipe->coder->shape.alpha);
}

static struct piece *span_of(const struct recipe *recipe, struct piece piece)
{
    return &recipe->spans[piece.from / recipe->pick->cell];
}

static uint8_t **entry_of(const struct recipe *recipe, struct piece piece)
{
    return &recipe
                ->subchunks[piece.from / recipe->pick->cell * subchunk_count(recipe) + piece.index];
}

/* Whether the codec can work in the piece's own memory. */
static bool covers_span(const struct recipe *recipe, struct piece piece)
{
    const struct piece *span = span_of(recipe, piece);
    return span->to && piece.from <= span->from && piece.to >= span->to;
}

/* `used` is for each sub-chunk whether the plan reads or gives it. */
static int make_plan(struct recipe *recipe, uint64_t slow, bool *used)
{
    const struct pick *pick = recipe->pick;
    uint32_t alpha = recipe->coder->shape.alpha, costs[STRIPE_MAX_NODES];
    unsigned have[STRIPE_MAX_NODES] = {0};
    for (size_t i = 0; i < pick->count; i++)
        used[pick->pieces[i].index] = true;
    for (uint32_t index = 0; index < subchunk_count(recipe); index++) {
        have[index / alpha] += used[index];
        used[index] &= is_lost(recipe, index);
        if (used[index])
            recipe->lost[recipe->lost_count++] = index;
    }
    for (unsigned node = 0; node < recipe->stripe->n; node++)
        costs[node] = has(recipe->absent, node) ? CLRGC_ABSENT
                      : have[node] == alpha     ? 0
                      : has(slow, node)         ? COST_SLOW
                                                : COST_USUAL;
    int error = clrgc_plan_recover(recipe->coder->code, costs, recipe->lost, recipe->lost_count,
                                   &recipe->plan);
    const uint32_t *reads = error ? NULL : clrgc_plan_reads(recipe->plan, &recipe->read_count);
    for (size_t i = 0; reads && i < recipe->read_count; i++)
        used[reads[i]] = true;
    return error;
}

static void measure_spans(struct recipe *recipe, const bool *used)
{
    const struct pick *pick = recipe->pick;
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++) {
        struct piece *span = span_of(recipe, *piece);
        if (!is_lost(recipe, piece->index))
            continue;
        span->from = span->to ? (uint32_t)least(span->from, piece->from) : piece->from;
        span->to = (uint32_t)most(span->to, piece->to);
    }
    for (uint32_t column = 0; column < column_count(recipe); column++)
        recipe->helper_bytes +=
            (recipe->read_count + recipe->lost_count) * width_of(recipe->spans[column]);
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++)
        if (used[piece->index] && covers_span(recipe, *piece))
            recipe->helper_bytes -= width_of(*span_of(recipe, *piece));
}

int recipe_plan(struct recipe *recipe, uint64_t absent, uint64_t slow)
{
    if (!(pick_nodes(recipe->pick, recipe->coder) & absent))
        return 0;
    recipe->absent = absent;
    recipe->lost = malloc(recipe->pick->count * sizeof *recipe->lost);
    recipe->spans = calloc(column_count(recipe), sizeof *recipe->spans);
    bool *used = calloc(subchunk_count(recipe), sizeof *used);
    int error = recipe->lost && recipe->spans && used ? make_plan(recipe, slow, used) : -ENOMEM;
    if (!error)
        measure_spans(recipe, used);
    free(used);
    return error;
}

static void add_fetch(struct recipe *recipe, struct piece piece, uint8_t *bytes)
{
    if (is_lost(recipe, piece.index))
        return;
    struct fetch *fetch = &recipe->fetches[recipe->fetch_count++];
    *fetch = (struct fetch){piece.index / recipe->coder->shape.alpha,
                            stripe_run(recipe->stripe, recipe->coder, piece)};
    fetch->run.bytes = bytes;
}

/* Returns the memory that is still unused. */
static uint8_t *add_helpers(struct recipe *recipe, const uint32_t *indices, size_t count,
                            uint8_t *unused)
{
    for (uint32_t column = 0; column < column_count(recipe); column++) {
        struct piece piece = recipe->spans[column];
        for (size_t i = 0; piece.to && i < count; i++) {
            piece.index = indices[i];
            if (*entry_of(recipe, piece))
                continue;
            add_fetch(recipe, piece, *entry_of(recipe, piece) = unused);
            unused += width_of(piece);
        }
    }
    return unused;
}

static int compare_fetches(const void *a, const void *b)
{
    const struct fetch *x = a, *y = b;
    if (x->node != y->node)
        return x->node < y->node ? -1 : 1;
    return (x->run.block > y->run.block) - (x->run.block < y->run.block);
}

int recipe_lay_out(struct recipe *recipe)
{
    const struct pick *pick = recipe->pick;
    if (!pick->count)
        return -EINVAL;
    size_t columns = recipe->plan ? column_count(recipe) : 0, count;
    recipe->wanted = buffer_new(pick_size(pick));
    recipe->fetches = calloc(pick->count + columns * recipe->read_count, sizeof *recipe->fetches);
    if (!recipe->wanted || !recipe->fetches)
        return -ENOMEM;
    if (columns) {
        recipe->helpers = buffer_new(recipe->helper_bytes);
        recipe->subchunks = calloc(columns * subchunk_count(recipe), sizeof *recipe->subchunks);
        if (!recipe->helpers || !recipe->subchunks)
            return -ENOMEM;
    }
    uint8_t *bytes = recipe->wanted->bytes;
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++) {
        add_fetch(recipe, *piece, bytes);
        if (columns && covers_span(recipe, *piece))
            *entry_of(recipe, *piece) = bytes + (span_of(recipe, *piece)->from - piece->from);
        bytes += width_of(*piece);
    }
    if (columns) {
        const uint32_t *reads = clrgc_plan_reads(recipe->plan, &count);
        bytes = add_helpers(recipe, reads, count, recipe->helpers->bytes);
        add_helpers(recipe, recipe->lost, recipe->lost_count, bytes);
    }
    qsort(recipe->fetches, recipe->fetch_count, sizeof *recipe->fetches, compare_fetches);
    return 0;
}

int recipe_decode(struct recipe *recipe)
{
    const struct pick *pick = recipe->pick;
    if (!recipe->plan)
        return 0;
    for (uint32_t column = 0; column < column_count(recipe); column++) {
        struct piece span = recipe->spans[column];
        int error =
            span.to ? clrgc_plan_run(recipe->plan, entry_of(recipe, span), width_of(span)) : 0;
        if (error)
            return error;
    }
    uint8_t *bytes = recipe->wanted->bytes;
    for (const struct piece *piece = pick->pieces; piece < pick->pieces + pick->count; piece++) {
        if (is_lost(recipe, piece->index) && !covers_span(recipe, *piece))
            memcpy(bytes, *entry_of(recipe, *piece) + (piece->from - span_of(recipe, *piece)->from),
                   width_of(*piece));
        bytes += width_of(*piece);
    }
    return 0;
}

void recipe_free(struct recipe *recipe)
{
    clrgc_plan_release(recipe->plan);
    buffer_release(recipe->wanted);
    buffer_release(recipe->helpers);
    free(recipe->lost);
    free(recipe->spans);
    free(recipe->subchunks);
    free(recipe->fetches);
}
