/* Which plan the costs lead to, and how plans are kept. */
#include "codec/plan_cache.h"
#include "tests/codec/stripe.h"

#include <pthread.h>

#define N 12
#define USUAL 16
#define SLOW 1000
#define THREADS 4

static const struct clrgc_layout msr = {CLRGC_MSR, N, 8, 9}, rgc = {CLRGC_RGC, N, 8, 9};

static void repair_reads_what_the_shape_promises(void **state UNUSED)
{
    const struct {
        struct clrgc_layout layout;
        unsigned reads;
    } cases[] = {
        {rgc, 80},
        {{CLRGC_RGC, 11, 8, 9}, 88},
        {{CLRGC_RGC, 10, 6, 7}, 64},
        {{CLRGC_RGC, 18, 12, 14}, 288},
        {msr, 288},
        {{CLRGC_MSR, 12, 8, 10}, 270},
        {{CLRGC_MSR, 12, 8, 11}, 176},
        {{CLRGC_MSR, 12, 8, 8}, 8},
    };

    for (size_t i = 0; i < COUNT(cases); i++) {
        uint32_t costs[STRIPE_MAX_NODES];
        struct stripe stripe;
        size_t most = 0;

        stripe_open(&stripe, cases[i].layout);
        for (unsigned lost = 0; lost < stripe.layout.n; lost++) {
            stripe_set_costs(costs, USUAL, 1U << lost);

            size_t reads = stripe_rebuild(&stripe, costs, lost).total;
            most = reads > most ? reads : most;
        }
        assert_int_equal(most, cases[i].reads);
        assert_int_equal(stripe.shape.repair_reads, cases[i].reads);
        stripe_close(&stripe);
    }
}

static void slow_nodes_stay_aloof(void **state UNUSED)
{
    for (size_t i = 0; i < 2; i++) {
        uint32_t costs[STRIPE_MAX_NODES];
        struct stripe stripe;

        stripe_open(&stripe, i ? msr : rgc);
        for (unsigned slow = 1; slow + 1 < N; slow++) {
            stripe_set_costs(costs, USUAL, 1);
            costs[slow] = costs[slow + 1] = SLOW;

            struct stripe_reads reads = stripe_rebuild(&stripe, costs, 0);
            assert_int_equal(reads.by_node[slow] + reads.by_node[slow + 1], 0);
            assert_in_range(reads.total, 1, i ? 288 : 112);
            for (uint32_t index = 0; index < stripe.shape.alpha; index++) {
                reads = stripe_recover(&stripe, costs, &index, 1);
                assert_int_equal(reads.by_node[slow] + reads.by_node[slow + 1], 0);
            }
        }
        stripe_close(&stripe);
    }
}

static void ties_go_to_the_lower_nodes_and_a_small_cost_breaks_them(void **state UNUSED)
{
    uint32_t costs[STRIPE_MAX_NODES];
    struct stripe stripe;

    stripe_open(&stripe, msr);
    stripe_set_costs(costs, USUAL, 1);
    costs[4] = USUAL + 1;

    struct stripe_reads reads = stripe_rebuild(&stripe, costs, 0);
    for (unsigned node = 1; node < N; node++)
        assert_int_equal(reads.by_node[node], node == 4 || node == 11 ? 0 : 32);
    stripe_close(&stripe);
}

static void a_decode_replaces_a_repair_that_needs_a_slow_helper(void **state UNUSED)
{
    uint32_t costs[STRIPE_MAX_NODES];
    struct stripe stripe;

    stripe_open(&stripe, msr);
    stripe_set_costs(costs, USUAL, 07);
    assert_int_equal(stripe_rebuild(&stripe, costs, 0).total, 9 * 32);
    costs[5] = SLOW;

    struct stripe_reads reads = stripe_rebuild(&stripe, costs, 0);
    assert_int_equal(reads.total, 8 * 64);
    assert_int_equal(reads.by_node[5], 0);
    stripe_close(&stripe);
}

static void two_lost_nodes_cost_less_than_a_decode(void **state UNUSED)
{
    uint32_t costs[STRIPE_MAX_NODES];
    struct stripe stripe;

    stripe_set_costs(costs, USUAL, 1U << 0 | 1U << 4);
    stripe_open(&stripe, msr);
    assert_int_equal(stripe_rebuild_absent(&stripe, costs).total, 9 * 32 + 8 * 16);
    stripe_close(&stripe);
    stripe_open(&stripe, rgc);
    assert_in_range(stripe_rebuild_absent(&stripe, costs).total, 80, 2 * 80);
    stripe_close(&stripe);
}

static size_t most_reads_for_one_subchunk(struct clrgc_layout layout, int absent_count)
{
    uint32_t costs[STRIPE_MAX_NODES];
    struct stripe stripe;
    size_t most = 0;

    stripe_open(&stripe, layout);
    for (uint32_t absent = 1; absent < 1U << N; absent++) {
        if (__builtin_popcount(absent) != absent_count)
            continue;
        stripe_set_costs(costs, USUAL, absent);
        for (uint32_t index = 0; index < stripe.subchunks; index++) {
            if (!(absent >> index / stripe.shape.alpha & 1))
                continue;

            size_t reads = stripe_recover(&stripe, costs, &index, 1).total;
            most = reads > most ? reads : most;
        }
    }
    stripe_close(&stripe);
    return most;
}

static void one_subchunk_takes_one_plane(void **state UNUSED)
{
    assert_int_equal(most_reads_for_one_subchunk(msr, 1), 14);
    assert_int_equal(most_reads_for_one_subchunk(msr, 2), 14);
    assert_int_equal(most_reads_for_one_subchunk(rgc, 1), 9);
    assert_in_range(most_reads_for_one_subchunk(rgc, 2), 9, 11);
    assert_int_equal(most_reads_for_one_subchunk((struct clrgc_layout){CLRGC_MSR, N, 8, 10}, 1),
                     16);
    assert_int_equal(most_reads_for_one_subchunk((struct clrgc_layout){CLRGC_MSR, N, 8, 11}, 1),
                     17);
}

static void data_at_hand_is_used_before_parity(void **state UNUSED)
{
    for (size_t i = 0; i < 2; i++) {
        uint32_t costs[STRIPE_MAX_NODES];
        struct stripe stripe;
        size_t parity = 0;

        stripe_open(&stripe, i ? msr : rgc);
        unsigned data_nodes = stripe.shape.data / stripe.shape.alpha;
        stripe_set_costs(costs, USUAL, 1);
        for (unsigned node = 1; node < data_nodes; node++)
            costs[node] = 0;

        struct stripe_reads reads = stripe_rebuild(&stripe, costs, 0);
        for (unsigned node = data_nodes; node < N; node++)
            parity += reads.by_node[node];
        assert_int_equal(parity, i ? 64 : 48);
        stripe_close(&stripe);
    }
}

static void costs_that_drift_find_the_same_plan(void **state UNUSED)
{
    uint32_t costs[STRIPE_MAX_NODES], wanted[64];
    struct clrgc_plan *first, *again;
    uint64_t seed = STRIPE_SEED;
    struct stripe stripe;

    stripe_open(&stripe, msr);
    for (uint32_t i = 0; i < COUNT(wanted); i++)
        wanted[i] = i;
    stripe_set_costs(costs, USUAL, 1);
    assert_int_equal(clrgc_plan_recover(stripe.code, costs, wanted, COUNT(wanted), &first), 0);
    for (unsigned round = 0; round < 20; round++) {
        for (unsigned node = 1; node < N; node++)
            costs[node] = (node < 10 ? USUAL : SLOW) + (uint32_t)seed_below(&seed, 4);
        assert_int_equal(clrgc_plan_recover(stripe.code, costs, wanted, COUNT(wanted), &again), 0);
        assert_ptr_equal(again, first);
        clrgc_plan_release(again);
    }
    clrgc_plan_release(first);
    stripe_close(&stripe);
}

static bool is_cached(struct plan_cache *cache, uint32_t key)
{
    struct clrgc_plan *plan = plan_cache_get(cache, &key, 1);
    bool found = plan != NULL;

    clrgc_plan_release(plan);
    return found;
}

static void the_cache_drops_the_least_recently_used_past_its_budget(void **state UNUSED)
{
    struct clrgc_plan *plan;
    struct stripe stripe;

    stripe_open(&stripe, msr);
    assert_int_equal(clrgc_plan_encode(stripe.code, &plan), 0);

    unsigned references = plan->references;
    struct plan_cache *cache = must_have(plan_cache_new(plan->bytes * 7 / 2));
    for (uint32_t key = 0; key < 10; key++) {
        plan_cache_put(cache, &key, 1, plan);
        plan_cache_put(cache, &key, 1, plan);
        assert_true(is_cached(cache, 0));
    }
    for (uint32_t key = 1; key < 10; key++)
        assert_int_equal(is_cached(cache, key), key >= 8);
    assert_int_equal(plan->references, references + 3);
    plan_cache_free(cache);
    assert_int_equal(plan->references, references);
    clrgc_plan_release(plan);
    stripe_close(&stripe);
}

/* All threads make the same requests, so that they race to make the same plans. */
static void *recover_many(void *argument)
{
    const struct stripe *stripe = argument;
    const char *fault = NULL;
    uint64_t seed = STRIPE_SEED;

    for (unsigned round = 0; !fault && round < 300; round++) {
        uint32_t costs[STRIPE_MAX_NODES], wanted[64], alpha = stripe->shape.alpha;
        struct stripe_reads reads;

        stripe_set_costs(costs, USUAL, 0);
        unsigned lost = stripe_lose(costs, N, 1 + round % 4, &seed);
        for (uint32_t i = 0; i < alpha; i++)
            wanted[i] = lost * alpha + i;
        fault = stripe_try(stripe, costs, wanted, round % 3 ? 1 : alpha, &reads);
    }
    return (void *)fault;
}

static void threads_share_a_code_while_its_cache_evicts(void **state UNUSED)
{
    for (size_t i = 0; i < 2; i++) {
        pthread_t threads[THREADS];
        void *faults[THREADS];
        struct stripe stripe;

        stripe_open(&stripe, i ? msr : rgc);
        plan_cache_free(stripe.code->cache);
        stripe.code->cache = must_have(plan_cache_new(64 << 10));
        for (size_t t = 0; t < THREADS; t++)
            assert_int_equal(pthread_create(&threads[t], NULL, recover_many, &stripe), 0);
        for (size_t t = 0; t < THREADS; t++)
            assert_int_equal(pthread_join(threads[t], &faults[t]), 0);
        for (size_t t = 0; t < THREADS; t++)
            if (faults[t])
                fail_msg("seed %d: %s", STRIPE_SEED, (const char *)faults[t]);
        stripe_close(&stripe);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(repair_reads_what_the_shape_promises),
        cmocka_unit_test(slow_nodes_stay_aloof),
        cmocka_unit_test(ties_go_to_the_lower_nodes_and_a_small_cost_breaks_them),
        cmocka_unit_test(a_decode_replaces_a_repair_that_needs_a_slow_helper),
        cmocka_unit_test(two_lost_nodes_cost_less_than_a_decode),
        cmocka_unit_test(one_subchunk_takes_one_plane),
        cmocka_unit_test(data_at_hand_is_used_before_parity),
        cmocka_unit_test(costs_that_drift_find_the_same_plan),
        cmocka_unit_test(the_cache_drops_the_least_recently_used_past_its_budget),
        cmocka_unit_test(threads_share_a_code_while_its_cache_evicts),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
