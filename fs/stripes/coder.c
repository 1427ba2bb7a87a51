/* Makes each code once, and does the arithmetic of stripes. */
#include "fs/stripes/coder.h"

#include <stdlib.h>

#include "fs/base/numbers.h"

bool layout_equal(const struct clrgc_layout *a, const struct clrgc_layout *b)
{
    return a->family == b->family && a->n == b->n && a->k == b->k && a->d == b->d;
}

static struct coder *find(struct coders *coders, const struct clrgc_layout *layout)
{
    struct coder *coder = coders->first;
    while (coder && !layout_equal(&coder->layout, layout))
        coder = coder->next;
    return coder;
}

/*
 * Repair of msr reads the planes that have a given digit. A reflected Gray code has them in fewer
 * runs than counting does.
 */
static void order_subchunks(struct coder *coder)
{
    unsigned alpha = coder->shape.alpha, base = coder->layout.d - coder->layout.k + 1;
    for (unsigned place = 0; place < alpha; place++) {
        unsigned plane = coder->layout.family == CLRGC_MSR ? 0 : place;
        for (unsigned weight = 1; coder->layout.family == CLRGC_MSR && weight < alpha;
             weight *= base) {
            unsigned digit = place / weight % base;
            plane += weight * (place / weight / base % 2 ? base - 1 - digit : digit);
        }
        coder->at_place[place] = (uint16_t)plane;
        coder->place_of[plane] = (uint16_t)place;
    }
}

static int add(struct coders *coders, const struct clrgc_layout *layout, struct coder **added)
{
    struct coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return -ENOMEM;
    int error = clrgc_layout_shape(layout, &coder->shape, NULL);
    if (!error && !(coder->at_place = calloc(coder->shape.alpha, 2 * sizeof *coder->at_place)))
        error = -ENOMEM;
    if (!error)
        error = clrgc_code_new(layout, coders->kernel, &coder->code);
    if (error) {
        free(coder->at_place);
        free(coder);
        return error;
    }
    coder->layout = *layout;
    coder->data = clrgc_data_indices(coder->code);
    for (unsigned i = 0; i < coder->shape.data; i++) {
        coder->data_nodes |= bit(coder->data[i] / coder->shape.alpha);
        if (coder->data[i] == i)
            coder->whole_nodes = (i + 1) / coder->shape.alpha;
    }
    coder->place_of = coder->at_place + coder->shape.alpha;
    order_subchunks(coder);
    coder->next = coders->first;
    coders->first = coder;
    *added = coder;
    return 0;
}

int coder_get(struct coders *coders, const struct clrgc_layout *layout, struct coder **coder)
{
    *coder = find(coders, layout);
    if (*coder)
        return 0;
    pthread_mutex_lock(&coders->lock);
    *coder = find(coders, layout);
    int error = *coder ? 0 : add(coders, layout, coder);
    pthread_mutex_unlock(&coders->lock);
    return error;
}

void coders_free(struct coders *coders)
{
    for (struct coder *coder = coders->first, *next; coder; coder = next) {
        next = coder->next;
        clrgc_code_free(coder->code);
        free(coder->at_place);
        free(coder);
    }
}

struct coder *coder_of(struct coders *coders, const struct stripe *stripe)
{
    struct clrgc_layout layout = {stripe->family, stripe->n, stripe->k, stripe->d};
    struct coder *coder;
    if (!stripe->serial || coder_get(coders, &layout, &coder))
        return NULL;
    struct shard shard = stripe_shard(0, stripe, coder, 0);
    return shard_is_possible(&shard) && coder_capacity(coder, stripe->subchunk) <= STRIPE_MAX_BYTES
               ? coder
               : NULL;
}

uint64_t coder_capacity(const struct coder *coder, uint64_t subchunk)
{
    return subchunk * coder->shape.data;
}

uint64_t stripe_shard_size(const struct stripe *stripe, const struct coder *coder)
{
    struct shard shard = stripe_shard(0, stripe, coder, 0);
    return shard_file_size(&shard);
}

struct shard stripe_shard(uint64_t key, const struct stripe *stripe, const struct coder *coder,
                          unsigned node)
{
    return (struct shard){
        .key = key,
        .serial = stripe->serial,
        .layout = coder->layout,
        .node = node,
        .alpha = coder->shape.alpha,
        .subchunk = stripe->subchunk,
        .segment = stripe->segment,
    };
}

uint64_t stripe_nodes(const struct stripe *stripe)
{
    return stripe->n < 64 ? bit(stripe->n) - 1 : UINT64_MAX;
}

uint64_t stripe_seats(const struct stripe *stripe, uint64_t nodes)
{
    uint64_t seats = 0;
    FOR_EACH (node, nodes & stripe_nodes(stripe))
        seats |= bit(stripe->seats[node]);
    return seats;
}

uint64_t stripe_nodes_on(const struct stripe *stripe, uint64_t seats)
{
    uint64_t nodes = 0;
    for (unsigned node = 0; node < stripe->n; node++)
        if (has(seats, stripe->seats[node]))
            nodes |= bit(node);
    return nodes;
}

uint64_t stripe_lost(const struct standing *standing, const struct stripe *stripe)
{
    return stripe->bad | stripe_nodes_on(stripe, ~standing->readable);
}
