/*
 * A plan in the making: variables, and the matrix products that define them, in an order in which
 * they can run. The first variables are the sub-chunks, by index. Each is defined at most once.
 */
#ifndef CLRGC_GRAPH_H
#define CLRGC_GRAPH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct graph_variable {
    bool known;
    uint32_t mark; /* free for use within one function, and zero outside it */
};

struct graph_product {
    struct graph_product *previous;
    size_t rows, columns;
    uint32_t *outputs, *inputs;
    uint8_t *cells; /* row-major */
};

struct graph {
    struct graph_variable *variables;
    uint32_t count, capacity;
    struct graph_product *last;
};

/* Adds `count` unknown variables to a graph that began as zeros. They are numbered from *first. */
int graph_add_variables(struct graph *graph, size_t count, uint32_t *first);

/* Appends a product with zero cells, for the caller to fill in. NULL without memory. */
struct graph_product *graph_add_product(struct graph *graph, size_t rows, size_t columns);

void graph_set_output(struct graph *graph, struct graph_product *product, size_t row,
                      uint32_t variable);

void graph_free(struct graph *graph);

#endif
