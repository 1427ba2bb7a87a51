/* Any k nodes decode and any d repair: exhaustively for the common layouts, else by samples. */
#include "tests/codec/stripe.h"

static const struct exhaustive {
    struct clrgc_layout layout;
    unsigned decodes, repairs;
} exhaustive[] = {
    {{CLRGC_RGC, 12, 8, 9}, 495, 660}, {{CLRGC_RGC, 11, 8, 9}, 165, 110},
    {{CLRGC_RGC, 10, 6, 7}, 210, 360}, {{CLRGC_MSR, 4, 2, 3}, 6, 4},
    {{CLRGC_MSR, 6, 4, 5}, 15, 6},     {{CLRGC_MSR, 7, 5, 6}, 21, 7},
    {{CLRGC_MSR, 12, 8, 9}, 495, 660}, {{CLRGC_MSR, 12, 8, 10}, 495, 132},
    {{CLRGC_MSR, 12, 8, 11}, 495, 12}, {{CLRGC_MSR, 8, 2, 3}, 28, 280},
    {{CLRGC_MSR, 10, 5, 9}, 252, 10},  {{CLRGC_MSR, 12, 6, 11}, 924, 12},
};

/* What docs/codes.md allows a helper to read. */
static size_t helper_budget(const struct stripe *stripe, unsigned helper, unsigned lost)
{
    unsigned q = stripe->layout.d - stripe->layout.k + 1, width = 2 * q;
    unsigned shortened = (width - stripe->layout.k % width) % width;

    if (stripe->layout.family == CLRGC_MSR)
        return stripe->shape.beta;
    if ((helper + shortened) / width != (lost + shortened) / width)
        return stripe->shape.beta / 2;
    return (lost + width - helper) % width <= q ? stripe->shape.beta : stripe->shape.alpha;
}

static void check_repair(const struct stripe *stripe, const uint32_t *costs, unsigned lost)
{
    struct stripe_reads reads = stripe_rebuild(stripe, costs, lost);

    /* With k = 1 a decode from one node reads no more than a repair from d. */
    if (stripe->layout.k == 1 && reads.total == stripe->shape.alpha)
        return;
    for (unsigned node = 0; node < stripe->layout.n; node++)
        if (costs[node] != CLRGC_ABSENT && reads.by_node[node] > helper_budget(stripe, node, lost))
            fail_msg(LAYOUT_FORMAT ", seed %d: node %u reads %zu to repair node %u",
                     LAYOUT_FIELDS(stripe->layout), STRIPE_SEED, node, reads.by_node[node], lost);
}

/* Every loss of up to four nodes, and every one that leaves just k. */
static void decode_exhaustively(const struct stripe *stripe, unsigned expected)
{
    unsigned r = stripe->layout.n - stripe->layout.k, cases = 0;
    uint32_t costs[STRIPE_MAX_NODES];

    for (uint32_t absent = 1; absent < 1U << stripe->layout.n; absent++) {
        unsigned lost = (unsigned)__builtin_popcount(absent);

        if (lost == r || (lost < r && lost <= 4)) {
            stripe_set_costs(costs, 1, absent);
            stripe_rebuild_absent(stripe, costs);
            cases += lost == r;
        }
    }
    assert_int_equal(cases, expected);
}

static void repair_exhaustively(const struct stripe *stripe, unsigned expected)
{
    unsigned n = stripe->layout.n, cases = 0;
    uint32_t costs[STRIPE_MAX_NODES];

    for (uint32_t absent = 1; absent < 1U << n; absent++) {
        if (n - (unsigned)__builtin_popcount(absent) != stripe->layout.d)
            continue;
        stripe_set_costs(costs, 1, absent);
        for (unsigned lost = 0; lost < n; lost++) {
            if (absent >> lost & 1) {
                check_repair(stripe, costs, lost);
                cases++;
            }
        }
    }
    assert_int_equal(cases, expected);
}

static void every_erasure_set_decodes_and_every_helper_set_repairs(void **state UNUSED)
{
    for (size_t i = 0; i < COUNT(exhaustive); i++) {
        struct stripe stripe;

        stripe_open(&stripe, exhaustive[i].layout);
        decode_exhaustively(&stripe, exhaustive[i].decodes);
        repair_exhaustively(&stripe, exhaustive[i].repairs);
        stripe_close(&stripe);
    }
}

/* Any nodes absent, any costs, and from one sub-chunk to many. */
static void recover_at_random(const struct stripe *stripe, uint64_t *seed)
{
    const uint32_t prices[] = {0, 16, 16, 17, 1000, CLRGC_ABSENT - 1};
    unsigned n = stripe->layout.n;
    uint32_t costs[STRIPE_MAX_NODES], wanted[40];
    size_t count = 0, most = 1 + seed_below(seed, seed_below(seed, 2) ? 3 : COUNT(wanted));

    for (unsigned node = 0; node < STRIPE_MAX_NODES; node++)
        costs[node] = prices[seed_below(seed, COUNT(prices))];

    unsigned absent = 1 + (unsigned)seed_below(seed, n - stripe->layout.k);
    size_t left = (size_t)absent * stripe->shape.alpha;
    stripe_lose(costs, n, absent, seed);
    for (uint32_t index = 0; index < stripe->subchunks; index++)
        if (costs[index / stripe->shape.alpha] == CLRGC_ABSENT &&
            seed_below(seed, left--) < most - count)
            wanted[count++] = index;
    stripe_recover(stripe, costs, wanted, count);
}

static void sample(struct clrgc_layout layout, unsigned rounds)
{
    uint32_t costs[STRIPE_MAX_NODES];
    uint64_t seed = STRIPE_SEED + (layout.n << 16 | layout.k << 8 | layout.d);
    struct stripe stripe;

    stripe_open(&stripe, layout);
    while (rounds--) {
        stripe_set_costs(costs, 1, 0);
        stripe_lose(costs, layout.n, layout.n - layout.k, &seed);
        stripe_rebuild_absent(&stripe, costs);

        stripe_set_costs(costs, 1, 0);
        check_repair(&stripe, costs, stripe_lose(costs, layout.n, layout.n - layout.d, &seed));
        recover_at_random(&stripe, &seed);
    }
    stripe_close(&stripe);
}

static bool is_accepted(struct clrgc_layout layout)
{
    struct clrgc_shape shape;

    return !clrgc_layout_shape(&layout, &shape, NULL);
}

static void requests_of_all_kinds_are_answered(void **state UNUSED)
{
    for (size_t i = 0; i < COUNT(exhaustive); i++)
        sample(exhaustive[i].layout, soaking() ? 2000 : 40);
}

static void the_large_layouts_of_the_paper_recover(void **state UNUSED)
{
    sample((struct clrgc_layout){CLRGC_RGC, 16, 12, 13}, soaking() ? 1000 : 50);
    sample((struct clrgc_layout){CLRGC_RGC, 18, 12, 14}, soaking() ? 1000 : 30);
    sample((struct clrgc_layout){CLRGC_RGC, 24, 18, 20}, soaking() ? 200 : 8);
}

/* Where a default has too many sub-chunks, the nearest d that fits stands in. */
static void the_default_layouts_from_3_to_24_nodes_recover(void **state UNUSED)
{
    for (unsigned n = 3; n <= 24; n++) {
        unsigned r = n == 3 ? 1 : n <= 8 ? 2 : n <= 11 ? 3 : 4;
        struct clrgc_layout msr = {CLRGC_MSR, n, n - r, r >= 3 ? n - 2 : n - 1};
        struct clrgc_layout rgc = {CLRGC_RGC, n, n - 4, n - 3};

        while (!is_accepted(msr))
            msr.d--;
        sample(msr, 2);
        rgc.d += !is_accepted(rgc);
        assert_int_equal(is_accepted(rgc), n >= 9 && n <= 22);
        if (is_accepted(rgc))
            sample(rgc, 2);
    }
}

static void layouts_at_the_limits_recover(void **state UNUSED)
{
    const struct clrgc_layout layouts[] = {
        {CLRGC_MSR, 2, 1, 1},   {CLRGC_MSR, 255, 1, 1},  {CLRGC_MSR, 255, 254, 254},
        {CLRGC_MSR, 20, 1, 2},  {CLRGC_MSR, 18, 1, 6},   {CLRGC_MSR, 20, 16, 19},
        {CLRGC_MSR, 20, 9, 13}, {CLRGC_MSR, 7, 1, 6},    {CLRGC_RGC, 7, 5, 6},
        {CLRGC_RGC, 12, 9, 11}, {CLRGC_RGC, 18, 16, 17}, {CLRGC_RGC, 16, 13, 15},
    };

    for (size_t i = 0; i < COUNT(layouts); i++)
        sample(layouts[i], 1);
}

/* All of them up to 11 nodes, and in a soak up to 24, past which only Reed-Solomon is left. */
static void every_accepted_layout_recovers(void **state UNUSED)
{
    for (enum clrgc_family family = CLRGC_RGC; family <= CLRGC_MSR; family++)
        for (unsigned n = 2; n <= (soaking() ? 24 : 11); n++)
            for (unsigned k = 1; k < n; k++)
                for (unsigned d = k; d < n; d++)
                    if (is_accepted((struct clrgc_layout){family, n, k, d}))
                        sample((struct clrgc_layout){family, n, k, d}, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_erasure_set_decodes_and_every_helper_set_repairs),
        cmocka_unit_test(requests_of_all_kinds_are_answered),
        cmocka_unit_test(the_large_layouts_of_the_paper_recover),
        cmocka_unit_test(the_default_layouts_from_3_to_24_nodes_recover),
        cmocka_unit_test(layouts_at_the_limits_recover),
        cmocka_unit_test(every_accepted_layout_recovers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
