/*
 * The shards are an on-disk format. Each file in answers/ is one stripe of one-byte symbols, a node
 * a line in hex, from a separate program that solves all equations as one dense matrix.
 * Data symbol j is (j * j + 167 * j + 13) % 251.
 */
#include "tests/codec/stripe.h"

#include <glob.h>
#include <stdio.h>

/* Every loop of every kernel takes a part of this. */
#define LENGTH (256 + 64 + 3)

static struct clrgc_layout layout_of(const char *path)
{
    const char *name = strrchr(path, '/') + 1;
    struct clrgc_layout layout = {.family = strncmp(name, "rgc", 3) ? CLRGC_MSR : CLRGC_RGC};
    char *end;

    layout.n = (unsigned)strtoul(name + strlen("rgc-"), &end, 10);
    layout.k = (unsigned)strtoul(end + 1, &end, 10);
    layout.d = (unsigned)strtoul(end + 1, &end, 10);
    return layout;
}

static void compare(struct stripe *stripe, const char *path)
{
    const uint32_t *data = clrgc_data_indices(stripe->code);
    FILE *file = must_have(fopen(path, "r"));
    char digits[3];

    for (size_t j = 0; j < stripe->shape.data; j++)
        memset(stripe_subchunk(stripe, data[j]), (int)((j * j + 167 * j + 13) % 251), LENGTH);
    stripe_encode(stripe);
    for (size_t index = 0; index < stripe->subchunks; index++) {
        uint8_t expected[LENGTH];

        assert_int_equal(fscanf(file, "%2s", digits), 1);
        memset(expected, (int)strtoul(digits, NULL, 16), LENGTH);
        if (memcmp(stripe_subchunk(stripe, index), expected, LENGTH) != 0)
            fail_msg("%s: sub-chunk %zu differs", path, index);
    }
    assert_int_equal(fscanf(file, "%2s", digits), EOF);
    fclose(file);
}

static void every_kernel_encodes_the_known_answers(void **state UNUSED)
{
    glob_t files;

    assert_int_equal(glob(ANSWERS "/*.hex", 0, NULL, &files), 0);
    for (char **path = files.gl_pathv; *path; path++) {
        for (size_t i = 0; i < COUNT(stripe_kernels); i++) {
            struct stripe stripe;

            if (stripe_open_with(&stripe, layout_of(*path), stripe_kernels[i], LENGTH)) {
                compare(&stripe, *path);
                stripe_close(&stripe);
            }
        }
    }
    print_message("%zu stripes\n", files.gl_pathc);
    globfree(&files);
}

/* The rule in docs/codes.md. */
static bool holds_data(struct clrgc_layout layout, unsigned node, unsigned subchunk)
{
    unsigned place = subchunk % 108;

    if (layout.family == CLRGC_MSR)
        return node < layout.k;
    if (layout.d == layout.k + 1)
        return node < layout.k - 4;
    if (node == layout.k - 9)
        return place <= 95;
    if (node == layout.k - 8)
        return place <= 63 || (place >= 66 && place <= 69) || (place >= 72 && place <= 95);
    if (node == layout.k - 7)
        return place <= 23 || (place >= 36 && place <= 58) || (place >= 72 && place <= 88);
    return node < layout.k - 9 || (node == layout.k - 6 && place % 18 <= 11);
}

static void check_data_indices(struct clrgc_layout layout)
{
    struct clrgc_shape shape;
    struct clrgc_code *code;
    size_t count = 0;

    assert_int_equal(clrgc_layout_shape(&layout, &shape, NULL), 0);
    assert_int_equal(clrgc_code_new(&layout, CLRGC_KERNEL_AUTO, &code), 0);
    for (uint32_t index = 0; index < layout.n * shape.alpha; index++)
        if (holds_data(layout, index / shape.alpha, index % shape.alpha) &&
            (count == shape.data || clrgc_data_indices(code)[count++] != index))
            fail_msg(LAYOUT_FORMAT ": sub-chunk %u", LAYOUT_FIELDS(layout), index);
    assert_int_equal(count, shape.data);
    clrgc_code_free(code);
}

static void the_data_lies_where_the_format_says(void **state UNUSED)
{
    check_data_indices((struct clrgc_layout){CLRGC_MSR, 12, 8, 10});
    for (unsigned k = 5; k <= 16; k++)
        check_data_indices((struct clrgc_layout){CLRGC_RGC, k + 2 + k % 3, k, k + 1});
    for (unsigned k = 9; k <= 18; k++)
        check_data_indices((struct clrgc_layout){CLRGC_RGC, k + 3 + (k + 1) % 4, k, k + 2});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_encodes_the_known_answers),
        cmocka_unit_test(the_data_lies_where_the_format_says),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
