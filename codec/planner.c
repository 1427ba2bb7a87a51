/*
 * Turns a request into a plan. The costs choose the helpers of a few recipes, and pick the winner
 * by what each recipe's plan really reads. They are no part of a recipe, which is the cache's key,
 * so costs that drift find the same plans again.
 */
#include "codec/fronts.h"
#include "codec/layers.h"
#include "codec/plan_cache.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Also the most sub-chunks for which helpers are fitted to the planes that they lie in. */
#define MAX_PASSES 8

struct request {
    struct clrgc_code *code;
    const uint32_t *wanted;
    uint32_t count;
    uint32_t costs[LAYOUT_MAX_NODES]; /* by node of the full code */
};

struct recipe {
    uint32_t count; /* none means encoding under nodal checks, or that nothing is wanted */
    struct layers_pass passes[MAX_PASSES];
};

struct offer {
    uint64_t price;
    unsigned node;
};

static int cheapest_first(const void *left, const void *right)
{
    const struct offer *a = left, *b = right;

    if (a->price != b->price)
        return a->price < b->price ? -1 : 1;
    return (int)a->node - (int)b->node;
}

/* The sub-chunks to read for the one symbol that a node other than the dot has in a plane. */
static unsigned symbol_reads(const struct clrgc_code *code, unsigned node, unsigned plane)
{
    const struct geometry *geometry = &code->geometry;

    return code_index(code, node, plane) == CODE_UNSTORED ? geometry->width - geometry->nodal : 1;
}

static bool is_dot(const struct clrgc_code *code, unsigned node, unsigned plane)
{
    return code_dot(code, plane, node / code->geometry.width) == node;
}

/* How much is saved, in proportion, by leaving a node out of a pass. */
static unsigned weigh(const struct request *request, const struct layers_pass *pass, unsigned node)
{
    const struct clrgc_code *code = request->code;
    const uint32_t *wanted = request->wanted + pass->start;
    unsigned lost = code_node_of(code, wanted[0]), width = code->geometry.width, weight = 0;
    bool repair = pass->method == LAYERS_REPAIR;

    if (pass->count > MAX_PASSES || pass->count >= code->shape.alpha)
        return repair ? layout_helper_reads(&code->geometry, node, lost) : 1;
    for (size_t i = 0; i < pass->count; i++) {
        unsigned plane = code->planes[wanted[i]];

        if (repair)
            plane = code_with_digit(code, plane, lost / width, lost % width);
        /* Leaving out a dot draws in other planes, so it has to be much dearer than the rest. */
        weight += is_dot(code, node, plane) ? 1 : 8 * symbol_reads(code, node, plane);
    }
    return weight;
}

static bool take_helpers(const struct request *request, const uint32_t *costs,
                         struct layers_pass *pass, unsigned needed)
{
    const struct geometry *geometry = &request->code->geometry;
    struct offer offers[LAYOUT_MAX_NODES];
    unsigned count = 0;

    for (unsigned node = geometry->first; node < geometry->end; node++)
        if (costs[node] != CLRGC_ABSENT)
            offers[count++] =
                (struct offer){(uint64_t)costs[node] * weigh(request, pass, node), node};
    if (count < needed)
        return false;
    qsort(offers, count, sizeof(*offers), cheapest_first);
    for (unsigned i = 0; i < needed; i++)
        layers_add_helper(pass, offers[i].node);
    return true;
}

static bool propose_decode(const struct request *request, struct recipe *recipe)
{
    recipe->count = 1;
    recipe->passes[0] = (struct layers_pass){.method = LAYERS_DECODE, .count = request->count};
    return take_helpers(request, request->costs, &recipe->passes[0], request->code->layout.k);
}

/* One node after the other. A node that is whole again helps the later ones for nothing. */
static bool propose_repairs(const struct request *request, struct recipe *recipe)
{
    const struct clrgc_code *code = request->code;
    uint32_t costs[LAYOUT_MAX_NODES];

    memcpy(costs, request->costs, sizeof(costs));
    recipe->count = 0;
    for (uint32_t start = 0, end = 0; start < request->count; start = end) {
        unsigned lost = code_node_of(code, request->wanted[start]);

        while (end < request->count && code_node_of(code, request->wanted[end]) == lost)
            end++;
        if (recipe->count == MAX_PASSES)
            return false;

        struct layers_pass *pass = &recipe->passes[recipe->count++];
        *pass = (struct layers_pass){.method = LAYERS_REPAIR, .start = start, .count = end - start};
        if (!take_helpers(request, costs, pass, code->layout.d))
            return false;
        if (pass->count == code->shape.alpha)
            costs[lost] = 0;
    }
    return true;
}

/* Each check of a lone plane makes up for one symbol: first the absent ones, then the dearest. */
static bool take_plane_helpers(const struct request *request, struct layers_pass *pass)
{
    const struct clrgc_code *code = request->code;
    const struct geometry *geometry = &code->geometry;
    unsigned plane = code->planes[request->wanted[pass->start]];
    unsigned spare = layers_plane_checks(geometry), count = 0;
    unsigned dot_symbols = geometry->nodal ? 0 : geometry->width;
    struct offer offers[LAYOUT_MAX_NODES];

    for (unsigned node = geometry->first; node < geometry->end; node++) {
        uint64_t cost = request->costs[node];

        offers[count++] = (struct offer){
            cost == CLRGC_ABSENT ? UINT64_MAX : cost * symbol_reads(code, node, plane), node};
    }
    qsort(offers, count, sizeof(*offers), cheapest_first);
    while (count--) {
        unsigned node = offers[count].node, symbols = is_dot(code, node, plane) ? dot_symbols : 1;

        if (symbols <= spare)
            spare -= symbols;
        else if (request->costs[node] == CLRGC_ABSENT)
            return false;
        else
            layers_add_helper(pass, node);
    }
    return true;
}

static bool propose_planes(const struct request *request, struct recipe *recipe)
{
    if (request->count > MAX_PASSES)
        return false;
    recipe->count = request->count;
    for (uint32_t i = 0; i < request->count; i++) {
        recipe->passes[i] = (struct layers_pass){.method = LAYERS_PLANE, .start = i, .count = 1};
        if (!take_plane_helpers(request, &recipe->passes[i]))
            return false;
    }
    return true;
}

static int build(const struct request *request, const struct recipe *recipe,
                 struct clrgc_plan **plan)
{
    const struct clrgc_code *code = request->code;
    const struct geometry *geometry = &code->geometry;
    struct graph graph = {0};
    uint32_t first;
    int error = graph_add_variables(
        &graph, (size_t)(geometry->end - geometry->first) * code->shape.alpha, &first);

    if (error)
        return error;

    /* A pass names no sub-chunk but those of its helpers and those that it is to define. */
    for (uint32_t index = 0; index < code->layout.n * code->shape.alpha; index++)
        graph.variables[index].known = true;
    for (size_t i = 0; i < request->count; i++)
        graph.variables[request->wanted[i]].known = false;

    if (request->count && !recipe->count)
        error = fronts_encode(code, &graph);
    for (size_t i = 0; !error && i < recipe->count; i++)
        error = layers_recover(code, &graph, &recipe->passes[i], request->wanted);
    if (!error)
        error = plan_from_graph(code, &graph, request->wanted, request->count, plan);
    graph_free(&graph);
    return error;
}

static int obtain(const struct request *request, const struct recipe *recipe,
                  struct clrgc_plan **plan)
{
    size_t head = offsetof(struct recipe, passes) + recipe->count * sizeof(*recipe->passes);
    size_t words = head / sizeof(uint32_t) + request->count;
    uint32_t *key = malloc(words * sizeof(*key));
    int error = 0;

    if (!key)
        return -ENOMEM;
    memcpy(key, recipe, head);
    if (request->count)
        memcpy(key + head / sizeof(*key), request->wanted, request->count * sizeof(*key));
    *plan = plan_cache_get(request->code->cache, key, words);
    if (!*plan) {
        error = build(request, recipe, plan);
        if (!error)
            plan_cache_put(request->code->cache, key, words, *plan);
    }
    free(key);
    return error;
}

static uint64_t price(const struct request *request, const struct clrgc_plan *plan)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < request->code->layout.n; i++)
        sum += (uint64_t)plan->node_reads[i] * request->costs[request->code->geometry.first + i];
    return sum;
}

/* Replaces *best by the recipe's plan if that is cheaper, or as cheap and reads less. */
static int consider(const struct request *request, const struct recipe *recipe,
                    struct clrgc_plan **best)
{
    struct clrgc_plan *plan;
    int error = obtain(request, recipe, &plan);

    if (error)
        return error;

    uint64_t offered = price(request, plan), held = price(request, *best);
    if (offered < held || (offered == held && plan->read_count < (*best)->read_count)) {
        clrgc_plan_release(*best);
        *best = plan;
    } else {
        clrgc_plan_release(plan);
    }
    return 0;
}

static int choose(const struct request *request, struct clrgc_plan **plan)
{
    struct recipe recipe = {0};

    if (request->count && !propose_decode(request, &recipe))
        return -ENODATA;

    int error = obtain(request, &recipe, plan);
    if (!request->count || request->code->shape.alpha == 1)
        return error;
    if (!error && propose_repairs(request, &recipe))
        error = consider(request, &recipe, plan);
    if (!error && propose_planes(request, &recipe))
        error = consider(request, &recipe, plan);
    if (error) {
        clrgc_plan_release(*plan);
        *plan = NULL;
    }
    return error;
}

int clrgc_plan_recover(struct clrgc_code *code, const uint32_t *costs, const uint32_t *wanted,
                       size_t count, struct clrgc_plan **plan)
{
    struct request request = {.code = code, .wanted = wanted, .count = (uint32_t)count};

    if (plan)
        *plan = NULL;
    if (!code || !costs || !plan || (count && !wanted))
        return -EINVAL;
    for (size_t i = 0; i < count; i++) {
        uint32_t node = wanted[i] / code->shape.alpha;

        if (node >= code->layout.n || costs[node] != CLRGC_ABSENT ||
            (i && wanted[i] <= wanted[i - 1]))
            return -EINVAL;
    }
    memset(request.costs, 0xff, sizeof(request.costs));
    memcpy(request.costs + code->geometry.first, costs, code->layout.n * sizeof(*costs));
    return choose(&request, plan);
}

int clrgc_plan_encode(struct clrgc_code *code, struct clrgc_plan **plan)
{
    if (plan)
        *plan = NULL;
    if (!code || !plan)
        return -EINVAL;

    uint32_t total = code->layout.n * code->shape.alpha, data = 0;
    uint32_t *parity = malloc(total * sizeof(*parity));
    struct request request = {.code = code, .wanted = parity};
    struct recipe recipe = {0};
    if (!parity)
        return -ENOMEM;
    for (uint32_t index = 0; index < total; index++) {
        if (data < code->shape.data && code->data[data] == index)
            data++;
        else
            parity[request.count++] = index;
    }

    /* With no nodal checks, encoding is decoding from the first k nodes. */
    if (!code->geometry.nodal) {
        recipe.passes[recipe.count++] =
            (struct layers_pass){.method = LAYERS_DECODE, .count = request.count};
        for (unsigned node = 0; node < code->layout.k; node++)
            layers_add_helper(&recipe.passes[0], node);
    }

    int error = obtain(&request, &recipe, plan);
    free(parity);
    return error;
}
