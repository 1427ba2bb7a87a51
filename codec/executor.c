/* Runs a plan over one range of bytes after another, so that its partial sums stay in the cache. */
#include "codec/plan.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SCRATCH_BYTES ((size_t)512 << 10)
#define SHORTEST_RANGE ((size_t)1 << 10)
#define LONGEST_RANGE ((size_t)16 << 10)

struct run {
    const struct clrgc_plan *plan;
    uint8_t *const *subchunks;
    uint8_t *scratch;
    size_t pitch; /* from one scratch slot to the next */
    uint8_t **operands;
    void *tables;
};

static size_t round_to_line(size_t bytes)
{
    return (bytes + KERNEL_CACHE_LINE - 1) / KERNEL_CACHE_LINE * KERNEL_CACHE_LINE;
}

static void run_step(const struct run *run, const struct plan_step *step, size_t offset,
                     size_t length)
{
    const struct clrgc_plan *plan = run->plan;
    const uint32_t *places = plan->operands + step->operands;

    for (size_t i = 0; i < step->rows + step->columns; i++)
        run->operands[i] = places[i] < plan->subchunks
                               ? run->subchunks[places[i]] + offset
                               : run->scratch + (places[i] - plan->subchunks) * run->pitch;
    if (!step->columns) {
        for (size_t row = 0; row < step->rows; row++)
            memset(run->operands[row], 0, length);
        return;
    }
    plan->kernel->multiply(&(struct kernel_job){.rows = step->rows,
                                                .columns = step->columns,
                                                .cells = plan->cells + step->cells,
                                                .inputs = run->operands + step->rows,
                                                .outputs = run->operands,
                                                .length = length,
                                                .tables = run->tables});
}

static bool all_given(uint8_t *const *subchunks, const uint32_t *indices, size_t count)
{
    while (count && subchunks[indices[count - 1]])
        count--;
    return !count;
}

int clrgc_plan_run(const struct clrgc_plan *plan, uint8_t *const *subchunks, size_t length)
{
    if (!plan || !subchunks || !all_given(subchunks, plan->reads, plan->read_count) ||
        !all_given(subchunks, plan->writes, plan->write_count))
        return -EINVAL;

    size_t range = LONGEST_RANGE;
    while (range > SHORTEST_RANGE && range * plan->slots > SCRATCH_BYTES)
        range /= 2;
    if (range > length)
        range = length;

    /* The extra line keeps the slots out of each other's cache sets. */
    struct run run = {plan, subchunks, .pitch = round_to_line(range) + KERNEL_CACHE_LINE};
    size_t scratch = plan->slots * run.pitch;
    size_t tables = (size_t)KERNEL_MAX_ROWS * plan->most_columns * KERNEL_TABLE_BYTES;
    size_t operands = (KERNEL_MAX_ROWS + plan->most_columns) * sizeof(*run.operands);
    run.scratch = aligned_alloc(KERNEL_CACHE_LINE, round_to_line(scratch + tables + operands));
    if (!run.scratch)
        return -ENOMEM;
    run.tables = run.scratch + scratch;
    run.operands = (uint8_t **)(run.scratch + scratch + tables);

    for (size_t offset = 0; offset < length; offset += range)
        for (size_t i = 0; i < plan->step_count; i++)
            run_step(&run, &plan->steps[i], offset,
                     length - offset < range ? length - offset : range);
    free(run.scratch);
    return 0;
}
