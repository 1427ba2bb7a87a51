/* Records the products that a plan is made of. */
#include "codec/graph.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int graph_add_variables(struct graph *graph, size_t count, uint32_t *first)
{
    if (graph->count + count >= graph->capacity) {
        size_t capacity = 2 * (graph->count + count) + 1;
        struct graph_variable *grown = realloc(graph->variables, capacity * sizeof(*grown));

        if (!grown)
            return -ENOMEM;
        graph->variables = grown;
        graph->capacity = (uint32_t)capacity;
    }
    memset(graph->variables + graph->count, 0, count * sizeof(*graph->variables));
    *first = graph->count;
    graph->count += (uint32_t)count;
    return 0;
}

struct graph_product *graph_add_product(struct graph *graph, size_t rows, size_t columns)
{
    struct graph_product *product =
        calloc(1, sizeof(*product) + (rows + columns) * sizeof(uint32_t) + rows * columns);

    if (!product)
        return NULL;
    product->previous = graph->last;
    product->rows = rows;
    product->columns = columns;
    product->outputs = (uint32_t *)(product + 1);
    product->inputs = product->outputs + rows;
    product->cells = (uint8_t *)(product->inputs + columns);
    graph->last = product;
    return product;
}

void graph_set_output(struct graph *graph, struct graph_product *product, size_t row,
                      uint32_t variable)
{
    product->outputs[row] = variable;
    graph->variables[variable].known = true;
}

void graph_free(struct graph *graph)
{
    while (graph->last) {
        struct graph_product *product = graph->last;

        graph->last = product->previous;
        free(product);
    }
    free(graph->variables);
}
