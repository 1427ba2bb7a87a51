/*
 * Encodes a stripe, loses a node and repairs it.
 *
 *     cc example.c $(pkg-config --cflags --libs clrgc)
 */
#include <clrgc.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    N = 6,
    K = 4,
    D = 5,
    ALPHA = 8,
    LENGTH = 4096,
    LOST = 2
};

static uint8_t stripe[N * ALPHA][LENGTH], original[ALPHA][LENGTH];

static void check(int error)
{
    if (error) {
        fprintf(stderr, "example: %s\n", strerror(-error));
        exit(1);
    }
}

int main(void)
{
    const struct clrgc_layout layout = {CLRGC_MSR, N, K, D};
    uint32_t costs[N], wanted[ALPHA];
    uint8_t *subchunks[N * ALPHA];
    struct clrgc_shape shape;
    struct clrgc_code *code;
    struct clrgc_plan *plan;
    size_t reads;

    check(clrgc_layout_shape(&layout, &shape, NULL)); /* shape.alpha is ALPHA */
    check(clrgc_code_new(&layout, CLRGC_KERNEL_AUTO, &code));
    for (unsigned i = 0; i < N * ALPHA; i++)
        subchunks[i] = stripe[i];
    for (unsigned i = 0; i < shape.data; i++)
        memset(stripe[clrgc_data_indices(code)[i]], (int)i + 1, LENGTH);

    check(clrgc_plan_encode(code, &plan));
    check(clrgc_plan_run(plan, subchunks, LENGTH));
    clrgc_plan_release(plan);

    memcpy(original, stripe + LOST * ALPHA, sizeof(original));
    memset(stripe + LOST * ALPHA, 0, sizeof(original));

    for (unsigned i = 0; i < N; i++)
        costs[i] = i == LOST ? CLRGC_ABSENT : 1;
    for (unsigned i = 0; i < ALPHA; i++)
        wanted[i] = LOST * ALPHA + i;
    check(clrgc_plan_recover(code, costs, wanted, ALPHA, &plan));
    clrgc_plan_reads(plan, &reads); /* a real program would fetch these now */
    check(clrgc_plan_run(plan, subchunks, LENGTH));
    clrgc_plan_release(plan);
    clrgc_code_free(code);

    if (memcmp(original, stripe + LOST * ALPHA, sizeof(original)) != 0)
        return 1;
    printf("repaired %u sub-chunks from %zu; Reed-Solomon reads %u\n", shape.alpha, reads,
           K * shape.alpha);
    return 0;
}
