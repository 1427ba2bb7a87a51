/* Bad arguments and a lack of memory give errors. The linker sends allocations through here. */
#include "tests/codec/stripe.h"

#include <errno.h>
#include <limits.h>

static const struct clrgc_layout small = {CLRGC_MSR, 6, 4, 5};

/* The allocation that brings this to zero fails. */
static long countdown;

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);

void *__wrap_malloc(size_t size)
{
    return --countdown ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return --countdown ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *memory, size_t size)
{
    return --countdown ? __real_realloc(memory, size) : NULL;
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    return --countdown ? __real_aligned_alloc(alignment, size) : NULL;
}

static void shapes_are_those_of_the_tables(void **state UNUSED)
{
    const struct {
        struct clrgc_layout layout;
        unsigned alpha, beta, data;
    } cases[] = {
        {{CLRGC_RGC, 12, 8, 9}, 32, 16, 128},      {{CLRGC_RGC, 11, 8, 9}, 32, 16, 128},
        {{CLRGC_RGC, 10, 6, 7}, 32, 16, 64},       {{CLRGC_RGC, 16, 12, 13}, 128, 64, 1024},
        {{CLRGC_RGC, 24, 18, 20}, 648, 216, 7776}, {{CLRGC_MSR, 6, 4, 5}, 8, 4, 32},
        {{CLRGC_MSR, 12, 8, 10}, 81, 27, 648},     {{CLRGC_MSR, 12, 8, 8}, 1, 1, 8},
    };

    for (size_t i = 0; i < COUNT(cases); i++) {
        struct clrgc_shape shape;

        assert_int_equal(clrgc_layout_shape(&cases[i].layout, &shape, NULL), 0);
        assert_int_equal(shape.alpha, cases[i].alpha);
        assert_int_equal(shape.beta, cases[i].beta);
        assert_int_equal(shape.data, cases[i].data);
    }
    assert_string_equal(clrgc_family_name(CLRGC_RGC), "rgc");
    assert_string_equal(clrgc_family_name(CLRGC_MSR), "msr");
    assert_null(clrgc_family_name(0));
}

static void a_bad_layout_is_refused_with_the_limit_that_it_breaks(void **state UNUSED)
{
    const struct {
        struct clrgc_layout layout;
        const char *why;
    } cases[] = {
        {{0, 12, 8, 9}, "rgc or msr"},
        {{CLRGC_MSR, 0, 0, 0}, "k must"},
        {{CLRGC_MSR, 4, 0, 2}, "k must"},
        {{CLRGC_MSR, 4, 4, 4}, "k must"},
        {{CLRGC_MSR, 6, 4, 3}, "d must"},
        {{CLRGC_MSR, 6, 4, 6}, "d must"},
        {{CLRGC_MSR, 6, 4, UINT_MAX}, "d must"},
        {{CLRGC_MSR, 256, 8, 8}, "255"},
        {{CLRGC_RGC, UINT_MAX, UINT_MAX - 4, UINT_MAX - 3}, "255"},
        {{CLRGC_MSR, 14, 7, 13}, "at most 6"},
        {{CLRGC_MSR, 21, 17, 18}, "1024"},
        {{CLRGC_MSR, 255, 249, 254}, "1024"},
        {{CLRGC_RGC, 21, 17, 18}, "1024"},
        {{CLRGC_RGC, 25, 19, 21}, "1024"},
        {{CLRGC_RGC, 12, 8, 8}, "d = k + 1 or"},
        {{CLRGC_RGC, 24, 16, 19}, "d = k + 1 or"},
        {{CLRGC_RGC, 8, 4, 5}, "at least 5"},
        {{CLRGC_RGC, 14, 8, 10}, "at least 9"},
        {{CLRGC_RGC, 13, 8, 9}, "n - k"},
    };

    for (size_t i = 0; i < COUNT(cases); i++) {
        struct clrgc_shape shape;
        struct clrgc_code *code;
        const char *why = "";

        assert_int_equal(clrgc_layout_shape(&cases[i].layout, &shape, &why), -EINVAL);
        if (!strstr(why, cases[i].why))
            fail_msg("case %zu: %s", i, why);
        assert_int_equal(clrgc_code_new(&cases[i].layout, CLRGC_KERNEL_AUTO, &code), -EINVAL);
        assert_null(code);
    }
}

static void null_arguments_and_unknown_kernels_are_refused(void **state UNUSED)
{
    uint32_t costs[STRIPE_MAX_NODES], wanted = 0;
    struct clrgc_shape shape;
    struct clrgc_code *code;
    struct clrgc_plan *plan;
    size_t count = 1;

    stripe_set_costs(costs, 1, 1);
    assert_int_equal(clrgc_layout_shape(NULL, &shape, NULL), -EINVAL);
    assert_int_equal(clrgc_layout_shape(&small, NULL, NULL), -EINVAL);
    assert_int_equal(clrgc_code_new(NULL, CLRGC_KERNEL_AUTO, &code), -EINVAL);
    assert_int_equal(clrgc_code_new(&small, CLRGC_KERNEL_AUTO, NULL), -EINVAL);
    assert_int_equal(clrgc_code_new(&small, 99, &code), -EINVAL);
    assert_int_equal(clrgc_code_new(&small, CLRGC_KERNEL_AUTO, &code), 0);
    assert_int_equal(clrgc_plan_encode(NULL, &plan), -EINVAL);
    assert_int_equal(clrgc_plan_encode(code, NULL), -EINVAL);
    assert_int_equal(clrgc_plan_recover(NULL, costs, &wanted, 1, &plan), -EINVAL);
    assert_int_equal(clrgc_plan_recover(code, NULL, &wanted, 1, &plan), -EINVAL);
    assert_int_equal(clrgc_plan_recover(code, costs, NULL, 1, &plan), -EINVAL);
    assert_int_equal(clrgc_plan_recover(code, costs, &wanted, 1, NULL), -EINVAL);
    assert_int_equal(clrgc_plan_run(NULL, &(uint8_t *){NULL}, 1), -EINVAL);
    assert_null(clrgc_data_indices(NULL));
    assert_null(clrgc_plan_reads(NULL, &count));
    assert_int_equal(count, 0);
    clrgc_plan_release(NULL);
    clrgc_code_free(NULL);
    clrgc_code_free(code);
}

static void a_bad_request_is_refused(void **state UNUSED)
{
    const uint32_t requests[][2] = {{1, 0}, {1, 1}, {0, 8}, {0, 48}, {0, UINT32_MAX}};
    uint32_t costs[STRIPE_MAX_NODES];
    struct clrgc_plan *plan;
    struct stripe stripe;

    stripe_open(&stripe, small);
    stripe_set_costs(costs, 1, 1);
    for (size_t i = 0; i < COUNT(requests); i++)
        assert_int_equal(clrgc_plan_recover(stripe.code, costs, requests[i], 2, &plan), -EINVAL);
    assert_int_equal(stripe_recover(&stripe, costs, NULL, 0).total, 0);
    stripe_set_costs(costs, 1, 07);
    assert_int_equal(clrgc_plan_recover(stripe.code, costs, requests[0], 1, &plan), -ENODATA);
    assert_null(plan);
    stripe_close(&stripe);
}

static void a_missing_buffer_is_refused_before_anything_is_written(void **state UNUSED)
{
    uint8_t bytes[48], before[48], *subchunks[48];
    uint64_t seed = STRIPE_SEED;
    struct clrgc_code *code;
    struct clrgc_plan *plan;

    seed_fill(&seed, bytes, sizeof(bytes));
    memcpy(before, bytes, sizeof(bytes));
    assert_int_equal(clrgc_code_new(&small, CLRGC_KERNEL_AUTO, &code), 0);
    assert_int_equal(clrgc_plan_encode(code, &plan), 0);
    assert_int_equal(clrgc_plan_run(plan, NULL, 1), -EINVAL);
    for (size_t missing = 0; missing <= COUNT(subchunks); missing++) {
        bool all = missing == COUNT(subchunks);

        for (size_t i = 0; i < COUNT(subchunks); i++)
            subchunks[i] = i == missing ? NULL : &bytes[i];
        assert_int_equal(clrgc_plan_run(plan, subchunks, all ? 0 : 1), all ? 0 : -EINVAL);
    }
    assert_memory_equal(bytes, before, sizeof(bytes));
    clrgc_plan_release(plan);
    clrgc_code_free(code);
}

static int encode_and_recover(const struct stripe *stripe, uint8_t **subchunks)
{
    const uint32_t wanted = 1;
    uint32_t costs[STRIPE_MAX_NODES];
    struct clrgc_plan *encode = NULL, *recover = NULL;
    struct clrgc_code *code;
    int error = clrgc_code_new(&stripe->layout, CLRGC_KERNEL_AUTO, &code);

    stripe_set_costs(costs, 1, 1);
    if (!error)
        error = clrgc_plan_encode(code, &encode);
    if (!error)
        error = clrgc_plan_run(encode, subchunks, 1);
    if (!error)
        error = clrgc_plan_recover(code, costs, &wanted, 1, &recover);
    if (!error)
        error = clrgc_plan_run(recover, subchunks, 1);
    clrgc_plan_release(encode);
    clrgc_plan_release(recover);
    clrgc_code_free(code);
    return error;
}

/* The first layout is encoded one axis at a time, and the second by fronts. */
static void any_one_failed_allocation_gives_enomem_or_the_right_bytes(void **state UNUSED)
{
    const struct clrgc_layout layouts[] = {{CLRGC_MSR, 8, 2, 3}, {CLRGC_RGC, 7, 5, 6}};

    for (size_t i = 0; i < COUNT(layouts); i++) {
        uint8_t bytes[7 * 32], *subchunks[7 * 32];
        struct stripe stripe;
        long refusals = 0;

        stripe_open_with(&stripe, layouts[i], CLRGC_KERNEL_AUTO, 1);
        for (size_t index = 0; index < stripe.subchunks; index++)
            subchunks[index] = &bytes[index];
        for (long nth = 1; countdown <= 0; nth++) {
            memset(bytes, 0, sizeof(bytes));
            memcpy(bytes, stripe.bytes, stripe.shape.data);
            countdown = nth;

            int error = encode_and_recover(&stripe, subchunks);
            if (error ? error != -ENOMEM : memcmp(bytes, stripe.bytes, stripe.subchunks) != 0)
                fail_msg("layout %zu, allocation %ld: error %d", i, nth, error);
            refusals += error != 0;
        }
        countdown = 0;
        assert_true(refusals > 100);
        stripe_close(&stripe);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shapes_are_those_of_the_tables),
        cmocka_unit_test(a_bad_layout_is_refused_with_the_limit_that_it_breaks),
        cmocka_unit_test(null_arguments_and_unknown_kernels_are_refused),
        cmocka_unit_test(a_bad_request_is_refused),
        cmocka_unit_test(a_missing_buffer_is_refused_before_anything_is_written),
        cmocka_unit_test(any_one_failed_allocation_gives_enomem_or_the_right_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
