/* Encoded stripes against the equations as their papers state them, with no help from the codec. */
#include "tests/codec/stripe.h"
#include "tests/codec/twin.h"

#include <isa-l/erasure_code.h>

#define U 2
#define MAX_Q 3

/* One byte position of all symbols. Node (x, y) is number width * y + x. */
struct cube {
    unsigned width, sections, planes;
    uint8_t *symbols;
};

static struct cube cube_new(unsigned width, unsigned sections)
{
    struct cube cube = {width, sections, 1, NULL};

    while (sections--)
        cube.planes *= width;
    cube.symbols = must_have(calloc((size_t)cube.width * cube.sections, cube.planes));
    return cube;
}

static unsigned place_value(const struct cube *cube, unsigned y)
{
    unsigned value = 1;

    while (++y < cube->sections)
        value *= cube->width;
    return value;
}

static unsigned digit(const struct cube *cube, unsigned z, unsigned y)
{
    return z / place_value(cube, y) % cube->width;
}

/* The symbol of a node in the plane that is z but for `position` in the node's section. */
static uint8_t *symbol(const struct cube *cube, unsigned node, unsigned z, unsigned position)
{
    unsigned y = node / cube->width;

    return &cube->symbols[node * cube->planes + z +
                          (position - digit(cube, z, y)) * place_value(cube, y)];
}

static bool rgc_stores(const struct cube *cube, unsigned node, unsigned position)
{
    unsigned ahead = (position + cube->width - node % cube->width) % cube->width;

    return ahead >= 1 && ahead <= cube->width / 2;
}

static uint8_t nodal_factor(const struct cube *cube, unsigned node, unsigned position, unsigned l)
{
    unsigned x = node % cube->width;

    return twin_mul(position == x ? 1 : U, twin_power(2, (node - x + position) * l));
}

/* The nodal checks define the half of each line that is not stored. */
static void complete_node(const struct cube *cube, unsigned node)
{
    unsigned q = cube->width / 2, missing[MAX_Q] = {0}, count = 0;
    uint8_t matrix[MAX_Q * MAX_Q], inverse[MAX_Q * MAX_Q];

    for (unsigned position = 0; position < cube->width; position++)
        if (!rgc_stores(cube, node, position))
            missing[count++] = position;
    for (unsigned i = 0; i < q * q; i++)
        matrix[i] = nodal_factor(cube, node, missing[i % q], i / q);
    assert_int_equal(gf_invert_matrix(matrix, inverse, (int)q), 0);

    for (unsigned z = 0; z < cube->planes; z++) {
        uint8_t sums[MAX_Q] = {0};

        if (digit(cube, z, node / cube->width))
            continue;
        for (unsigned l = 0; l < q; l++)
            for (unsigned position = 0; position < cube->width; position++)
                sums[l] ^= twin_mul(nodal_factor(cube, node, position, l),
                                    *symbol(cube, node, z, position));
        for (unsigned i = 0; i < q; i++)
            for (unsigned l = 0; l < q; l++)
                *symbol(cube, node, z, missing[i]) ^= twin_mul(inverse[i * q + l], sums[l]);
    }
}

static uint8_t rgc_plane_check(const struct cube *cube, unsigned z, unsigned l)
{
    uint8_t sum = 0;

    for (unsigned node = 0; node < cube->width * cube->sections; node++) {
        unsigned x = node % cube->width, z_y = digit(cube, z, node / cube->width);
        uint8_t b = *symbol(cube, node, z, z_y);

        if (z_y != x)
            b ^= twin_mul(U, *symbol(cube, node - x + z_y, z, x));
        sum ^= twin_mul(twin_power(2, node * l), b);
    }
    return sum;
}

static void check_rgc(struct clrgc_layout layout)
{
    unsigned width = layout.n - layout.k, sections = (layout.k + width - 1) / width + 1;
    struct cube cube = cube_new(width, sections);
    struct stripe stripe;
    size_t index = 0;

    stripe_open(&stripe, layout);
    for (unsigned node = width * sections - layout.n; node < width * sections; node++) {
        for (unsigned z = 0; z < cube.planes; z++)
            if (rgc_stores(&cube, node, digit(&cube, z, node / width)))
                cube.symbols[node * cube.planes + z] = *stripe_subchunk(&stripe, index++);
        complete_node(&cube, node);
    }
    assert_int_equal(index, stripe.subchunks);
    for (unsigned z = 0; z < cube.planes; z++)
        for (unsigned l = 0; l < width; l++)
            if (rgc_plane_check(&cube, z, l))
                fail_msg(LAYOUT_FORMAT ": plane %u, check %u", LAYOUT_FIELDS(layout), z, l);
    stripe_close(&stripe);
    free(cube.symbols);
}

static void rgc_stripes_meet_the_nodal_and_plane_checks(void **state UNUSED)
{
    const struct clrgc_layout layouts[] = {
        {CLRGC_RGC, 12, 8, 9},   {CLRGC_RGC, 10, 6, 7},   {CLRGC_RGC, 16, 12, 13},
        {CLRGC_RGC, 20, 16, 17}, {CLRGC_RGC, 15, 9, 11},  {CLRGC_RGC, 18, 12, 14},
        {CLRGC_RGC, 19, 13, 15}, {CLRGC_RGC, 24, 18, 20},
    };

    for (size_t i = 0; i < COUNT(layouts); i++)
        check_rgc(layouts[i]);
}

static void a_punctured_stripe_is_the_start_of_the_full_one(void **state UNUSED)
{
    const struct clrgc_layout layouts[] = {
        {CLRGC_RGC, 11, 8, 9}, {CLRGC_RGC, 8, 6, 7}, {CLRGC_RGC, 21, 18, 20}};

    for (size_t i = 0; i < COUNT(layouts); i++) {
        struct clrgc_layout layout = layouts[i];
        struct stripe punctured, full;

        stripe_open(&punctured, layout);
        layout.n = layout.k + 2 * (layout.d - layout.k + 1);
        stripe_open(&full, layout);
        assert_memory_equal(punctured.bytes, full.bytes, punctured.subchunks * punctured.length);
        stripe_close(&punctured);
        stripe_close(&full);
    }
}

static uint8_t msr_plane_check(const struct cube *cube, unsigned z, unsigned l)
{
    unsigned s = cube->width;
    uint8_t sum = 0;

    for (unsigned a = 0; a < cube->sections; a++) {
        unsigned z_a = digit(cube, z, a);

        for (unsigned b = 0, node = s * a; b < s; b++, node++)
            for (unsigned j = 0; j < s; j++)
                if (z_a == b || j == z_a)
                    sum ^= twin_mul(twin_power(2, (s * node + j) * l), *symbol(cube, node, z, j));
    }
    return sum;
}

static void check_msr(struct clrgc_layout layout)
{
    unsigned s = layout.d - layout.k + 1;
    struct cube cube = cube_new(s, (layout.n + s - 1) / s);
    struct stripe stripe;

    stripe_open(&stripe, layout);
    assert_int_equal(stripe.shape.alpha, cube.planes);
    for (size_t index = 0; index < stripe.subchunks; index++)
        cube.symbols[index] = *stripe_subchunk(&stripe, index);
    for (unsigned z = 0; z < cube.planes; z++)
        for (unsigned l = 0; l < layout.n - layout.k; l++)
            if (msr_plane_check(&cube, z, l))
                fail_msg(LAYOUT_FORMAT ": plane %u, check %u", LAYOUT_FIELDS(layout), z, l);
    stripe_close(&stripe);
    free(cube.symbols);
}

static void msr_stripes_meet_the_plane_checks(void **state UNUSED)
{
    const struct clrgc_layout layouts[] = {
        {CLRGC_MSR, 12, 8, 9},   {CLRGC_MSR, 7, 5, 6},       {CLRGC_MSR, 17, 13, 15},
        {CLRGC_MSR, 20, 16, 19}, {CLRGC_MSR, 18, 3, 8},      {CLRGC_MSR, 19, 11, 15},
        {CLRGC_MSR, 16, 1, 2},   {CLRGC_MSR, 255, 200, 200},
    };

    for (size_t i = 0; i < COUNT(layouts); i++)
        check_msr(layouts[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rgc_stripes_meet_the_nodal_and_plane_checks),
        cmocka_unit_test(a_punctured_stripe_is_the_start_of_the_full_one),
        cmocka_unit_test(msr_stripes_meet_the_plane_checks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
