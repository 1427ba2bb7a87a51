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

static int add(struct coders *coders, const struct clrgc_layout *layout, struct coder **added)
{
    struct coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return -ENOMEM;
    int error = clrgc_layout_shape(layout, &coder->shape, NULL);
    if (!error)
        error = clrgc_code_new(layout, coders->kernel, &coder->code);
    if (error) {
        free(coder);
        return error;
    }
    coder->layout = *layout;
    coder->data = clrgc_data_indices(coder->code);
    for (unsigned i = 0; i < coder->shape.data; i++)
        coder->data_nodes |= bit(coder->data[i] / coder->shape.alpha);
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
        free(coder);
    }
}

struct coder *coder_of(struct coders *coders, const struct stripe *stripe)
{
    struct clrgc_layout layout = {stripe->family, stripe->n, stripe->k, stripe->d};
    struct coder *coder;
    if (!stripe->serial || !stripe->subchunk || stripe->subchunk % SHARD_BLOCK ||
        coder_get(coders, &layout, &coder) ||
        (uint64_t)stripe->subchunk * coder->shape.alpha > SHARD_MAX_BYTES)
        return NULL;
    return coder;
}

uint64_t coder_capacity(const struct coder *coder, uint64_t subchunk)
{
    return subchunk * coder->shape.data;
}

uint64_t coder_shard_size(const struct coder *coder, uint64_t subchunk)
{
    return shard_file_size(
        &(struct shard){.alpha = coder->shape.alpha, .subchunk = (uint32_t)subchunk});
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

uint64_t stripe_data_nodes(const struct stripe *stripe, const struct coder *coder, uint64_t from,
                           uint64_t to)
{
    uint64_t nodes = 0;
    for (uint64_t i = from / stripe->subchunk; i * stripe->subchunk < to && i < coder->shape.data;
         i++)
        nodes |= bit(coder->data[i] / coder->shape.alpha);
    return nodes;
}
