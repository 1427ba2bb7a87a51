/* A finished plan: the products that the wanted sub-chunks need, with a place for every operand. */
#ifndef CLRGC_PLAN_H
#define CLRGC_PLAN_H

#include "codec/code.h"
#include "codec/graph.h"

#include <stdatomic.h>

struct plan_step {
    uint32_t rows, columns;
    uint32_t operands; /* where its outputs, then its inputs, begin in the plan's operands */
    uint32_t cells;    /* where its row-major matrix begins in the plan's cells */
};

/* Constant once made, but for the references. */
struct clrgc_plan {
    atomic_uint references;
    const struct kernel *kernel;
    size_t bytes; /* of memory held */

    /* An operand below `subchunks` is the caller's sub-chunk. The others are scratch slots. */
    uint32_t subchunks, slots;
    uint32_t most_columns;
    size_t step_count, read_count, write_count;
    struct plan_step *steps;
    uint32_t *operands, *reads, *writes;
    uint32_t *node_reads; /* how many of the reads fall on each of the n nodes */
    uint8_t *cells;
};

/* The caller holds the one reference. */
int plan_from_graph(const struct clrgc_code *code, const struct graph *graph,
                    const uint32_t *wanted, size_t count, struct clrgc_plan **plan);

struct clrgc_plan *plan_retain(struct clrgc_plan *plan);

#endif
