/* Every kernel that this CPU runs against a bytewise twin, and plans over long and odd ranges. */
#include "codec/field.h"
#include "codec/kernel.h"
#include "tests/codec/stripe.h"
#include "tests/codec/twin.h"

#include <errno.h>

#define MAX_COLUMNS 300
#define GUARD 64

/* Inputs end where their allocations do, so that a sanitizer sees any read past them. */
static void check_product(const struct kernel *kernel, size_t rows, size_t columns, size_t length,
                          uint64_t *seed)
{
    static uint64_t tables[KERNEL_MAX_ROWS * MAX_COLUMNS * KERNEL_TABLE_BYTES / 8];
    uint8_t cells[KERNEL_MAX_ROWS * MAX_COLUMNS], *blocks[MAX_COLUMNS], *inputs[MAX_COLUMNS];
    uint8_t *outputs[KERNEL_MAX_ROWS];
    size_t pitch = length + 2 * GUARD, size = KERNEL_MAX_ROWS * pitch;
    uint8_t *actual = must_have(malloc(size)), *expected = must_have(malloc(size));

    seed_fill(seed, cells, rows * columns);
    seed_fill(seed, actual, size);
    memcpy(expected, actual, size);
    for (size_t column = 0; column < columns; column++) {
        size_t skew = seed_below(seed, GUARD);

        blocks[column] = must_have(malloc(skew + length));
        inputs[column] = blocks[column] + skew;
        seed_fill(seed, inputs[column], length);
    }
    for (size_t row = 0; row < rows; row++) {
        size_t start = row * pitch + 1 + seed_below(seed, GUARD);

        outputs[row] = actual + start;
        memset(expected + start, 0, length);
        for (size_t column = 0; column < columns; column++)
            for (size_t at = 0; at < length; at++)
                expected[start + at] ^= twin_mul(cells[row * columns + column], inputs[column][at]);
    }
    kernel->multiply(&(struct kernel_job){rows, columns, cells, inputs, outputs, length, tables});
    if (memcmp(actual, expected, size) != 0)
        fail_msg("seed %d: %zu by %zu, %zu bytes", STRIPE_SEED, rows, columns, length);
    for (size_t column = 0; column < columns; column++)
        free(blocks[column]);
    free(actual);
    free(expected);
}

static void a_kernel_equals_its_twin_at_odd_lengths_and_alignments(void **state)
{
    const size_t lengths[] = {1, 2, 15, 17, 31, 32, 33, 63, 64, 65, 127, 129, 255, 256, 353, 1025};
    const size_t widths[] = {1, 2, 7, 18};
    const struct kernel *kernel;
    uint64_t seed = STRIPE_SEED;

    field_init();
    if (kernel_choose(*(const enum clrgc_kernel *)*state, &kernel))
        skip();
    for (size_t rows = 1; rows <= KERNEL_MAX_ROWS; rows++) {
        for (size_t i = 0; i < COUNT(lengths); i++)
            for (size_t j = 0; j < COUNT(widths); j++)
                check_product(kernel, rows, widths[j], lengths[i], &seed);
        check_product(kernel, rows, MAX_COLUMNS, 353, &seed);
    }
}

/* Encodes one byte position of the stripe on its own. */
static void check_position(const struct stripe *stripe, struct stripe *narrow, size_t at)
{
    for (size_t index = 0; index < stripe->subchunks; index++)
        narrow->bytes[index] = stripe_subchunk(stripe, index)[at];
    stripe_encode(narrow);
    for (size_t index = 0; index < stripe->subchunks; index++)
        assert_int_equal(narrow->bytes[index], stripe_subchunk(stripe, index)[at]);
}

static void long_subchunks_are_coded_as_their_single_bytes_are(void **state)
{
    const struct clrgc_layout layouts[] = {{CLRGC_MSR, 6, 4, 5}, {CLRGC_RGC, 10, 6, 7}};
    const size_t length = (32 << 10) + 77;
    uint32_t costs[STRIPE_MAX_NODES];

    stripe_set_costs(costs, 1, 011);
    for (size_t i = 0; i < COUNT(layouts); i++) {
        struct stripe stripe, narrow;

        if (!stripe_open_with(&stripe, layouts[i], *(const enum clrgc_kernel *)*state, length))
            skip();
        stripe_open_with(&narrow, layouts[i], CLRGC_KERNEL_ISAL, 1);
        for (size_t at = 1024; at < length; at += 1024) {
            check_position(&stripe, &narrow, at - 1);
            check_position(&stripe, &narrow, at);
        }
        check_position(&stripe, &narrow, length - 1);
        stripe_rebuild_absent(&stripe, costs);
        stripe_close(&stripe);
        stripe_close(&narrow);
    }
}

/* A kernel that failed its self-test would only be skipped by the tests above. */
static void every_kernel_that_the_cpu_runs_is_offered(void **state UNUSED)
{
    const struct kernel *automatic, *best;
    bool avx2 = false, avx512 = false;

#ifdef __x86_64__
    avx2 = __builtin_cpu_supports("gfni") && __builtin_cpu_supports("avx2");
    avx512 = avx2 && __builtin_cpu_supports("avx512bw");
#endif
    assert_int_equal(kernel_gfni_avx512() != NULL, avx512);
    assert_int_equal(kernel_choose(CLRGC_KERNEL_GFNI_AVX2, &best), avx2 ? 0 : -ENOTSUP);
    assert_int_equal(kernel_choose(avx2 ? CLRGC_KERNEL_GFNI : CLRGC_KERNEL_ISAL, &best), 0);
    assert_int_equal(kernel_choose(CLRGC_KERNEL_AUTO, &automatic), 0);
    assert_ptr_equal(automatic, best);
}

int main(void)
{
    const struct CMUnitTest choice[] = {
        cmocka_unit_test(every_kernel_that_the_cpu_runs_is_offered)};
    int failures = cmocka_run_group_tests(choice, NULL, NULL);

    for (size_t i = 0; i < COUNT(stripe_kernels); i++) {
        void *kernel = (void *)&stripe_kernels[i];
        const struct CMUnitTest tests[] = {
            cmocka_unit_test_prestate(a_kernel_equals_its_twin_at_odd_lengths_and_alignments,
                                      kernel),
            cmocka_unit_test_prestate(long_subchunks_are_coded_as_their_single_bytes_are, kernel),
        };

        print_message("kernel %d\n", stripe_kernels[i]);
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}
