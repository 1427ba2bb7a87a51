#include "tests/codec/stripe.h"

#include <errno.h>

/* One vector and a tail for every kernel. */
#define USUAL_LENGTH 65
#define JUNK 0xa5

const enum clrgc_kernel stripe_kernels[3] = {CLRGC_KERNEL_ISAL, CLRGC_KERNEL_GFNI,
                                             CLRGC_KERNEL_GFNI_AVX2};

uint8_t *stripe_subchunk(const struct stripe *stripe, size_t index)
{
    return stripe->bytes + index * stripe->length;
}

void stripe_encode(struct stripe *stripe)
{
    uint8_t **subchunks = must_have(calloc(stripe->subchunks, sizeof(*subchunks)));
    struct clrgc_plan *plan;

    for (size_t i = 0; i < stripe->subchunks; i++)
        subchunks[i] = stripe_subchunk(stripe, i);
    assert_int_equal(clrgc_plan_encode(stripe->code, &plan), 0);
    assert_int_equal(clrgc_plan_run(plan, subchunks, stripe->length), 0);
    clrgc_plan_release(plan);
    free(subchunks);
}

bool stripe_open_with(struct stripe *stripe, struct clrgc_layout layout, enum clrgc_kernel kernel,
                      size_t length)
{
    uint64_t seed = STRIPE_SEED;

    *stripe = (struct stripe){.layout = layout, .length = length};
    int error = clrgc_code_new(&layout, kernel, &stripe->code);
    if (error == -ENOTSUP && kernel != CLRGC_KERNEL_ISAL && kernel != CLRGC_KERNEL_AUTO)
        return false;
    if (error)
        fail_msg(LAYOUT_FORMAT ": %s", LAYOUT_FIELDS(layout), strerror(-error));
    assert_int_equal(clrgc_layout_shape(&layout, &stripe->shape, NULL), 0);
    stripe->subchunks = (size_t)layout.n * stripe->shape.alpha;
    stripe->bytes = must_have(malloc(stripe->subchunks * length));
    seed_fill(&seed, stripe->bytes, stripe->subchunks * length);
    stripe_encode(stripe);
    return true;
}

void stripe_open(struct stripe *stripe, struct clrgc_layout layout)
{
    stripe_open_with(stripe, layout, CLRGC_KERNEL_AUTO, USUAL_LENGTH);
}

void stripe_close(struct stripe *stripe)
{
    clrgc_code_free(stripe->code);
    free(stripe->bytes);
}

static const char *offer_reads(const struct stripe *stripe, const struct clrgc_plan *plan,
                               const uint32_t *costs, uint8_t **subchunks,
                               struct stripe_reads *reads)
{
    const uint32_t *indices = clrgc_plan_reads(plan, &reads->total);

    for (size_t i = 0; i < reads->total; i++) {
        size_t node = indices[i] / stripe->shape.alpha;

        if (node >= stripe->layout.n || costs[node] == CLRGC_ABSENT)
            return "it reads a node that is not there";
        if (i && indices[i] <= indices[i - 1])
            return "its reads do not ascend";
        subchunks[indices[i]] = stripe_subchunk(stripe, indices[i]);
        reads->by_node[node]++;
    }
    return NULL;
}

const char *stripe_try(const struct stripe *stripe, const uint32_t *costs, const uint32_t *wanted,
                       size_t count, struct stripe_reads *reads)
{
    struct clrgc_plan *plan;

    *reads = (struct stripe_reads){0};
    if (clrgc_plan_recover(stripe->code, costs, wanted, count, &plan))
        return "there is no plan";

    uint8_t **subchunks = must_have(calloc(stripe->subchunks, sizeof(*subchunks)));
    uint8_t *results = must_have(malloc(count * stripe->length + 1));
    const char *fault = offer_reads(stripe, plan, costs, subchunks, reads);

    memset(results, JUNK, count * stripe->length);
    for (size_t i = 0; i < count; i++)
        subchunks[wanted[i]] = results + i * stripe->length;
    if (!fault && clrgc_plan_run(plan, subchunks, stripe->length))
        fault = "the plan does not run";
    for (size_t i = 0; !fault && i < count; i++)
        if (memcmp(subchunks[wanted[i]], stripe_subchunk(stripe, wanted[i]), stripe->length) != 0)
            fault = "a result is wrong";
    clrgc_plan_release(plan);
    free(subchunks);
    free(results);
    return fault;
}

struct stripe_reads stripe_recover(const struct stripe *stripe, const uint32_t *costs,
                                   const uint32_t *wanted, size_t count)
{
    struct stripe_reads reads;
    const char *fault = stripe_try(stripe, costs, wanted, count, &reads);

    if (fault) {
        print_error("seed %d, %zu wanted from %u on, costs", STRIPE_SEED, count,
                    count ? wanted[0] : 0);
        for (unsigned node = 0; node < stripe->layout.n; node++)
            print_error(" %d", (int)costs[node]);
        fail_msg("\n" LAYOUT_FORMAT ": %s", LAYOUT_FIELDS(stripe->layout), fault);
    }
    return reads;
}

static struct stripe_reads rebuild_absent_among(const struct stripe *stripe, const uint32_t *costs,
                                                unsigned first, unsigned end)
{
    uint32_t *wanted = must_have(calloc(stripe->subchunks, sizeof(*wanted)));
    uint32_t alpha = stripe->shape.alpha, count = 0;

    for (uint32_t index = first * alpha; index < end * alpha; index++)
        if (costs[index / alpha] == CLRGC_ABSENT)
            wanted[count++] = index;
    assert_int_not_equal(count, 0);

    struct stripe_reads reads = stripe_recover(stripe, costs, wanted, count);
    free(wanted);
    return reads;
}

struct stripe_reads stripe_rebuild(const struct stripe *stripe, const uint32_t *costs,
                                   unsigned node)
{
    return rebuild_absent_among(stripe, costs, node, node + 1);
}

struct stripe_reads stripe_rebuild_absent(const struct stripe *stripe, const uint32_t *costs)
{
    return rebuild_absent_among(stripe, costs, 0, stripe->layout.n);
}

void stripe_set_costs(uint32_t costs[STRIPE_MAX_NODES], uint32_t cost, uint32_t absent)
{
    for (unsigned node = 0; node < STRIPE_MAX_NODES; node++)
        costs[node] = node < 32 && absent >> node & 1 ? CLRGC_ABSENT : cost;
}

unsigned stripe_lose(uint32_t *costs, unsigned n, unsigned count, uint64_t *seed)
{
    unsigned node = 0;

    while (count) {
        node = (unsigned)seed_below(seed, n);
        count -= costs[node] != CLRGC_ABSENT;
        costs[node] = CLRGC_ABSENT;
    }
    return node;
}
