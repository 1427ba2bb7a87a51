/*
 * A graph becomes a plan in one walk from its last product to its first. A variable gets a place
 * at its last use and gives it up at its definition, and rows whose result has no place are
 * dropped.
 */
#include "codec/plan.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define NOWHERE UINT32_MAX

struct builder {
    struct clrgc_plan draft; /* its steps are in reverse, and its arrays have room to spare */
    size_t operand_count, cell_count;
    uint32_t *places; /* by variable */
    uint32_t *free_slots;
    size_t free_count;
};

static uint32_t place_input(struct builder *builder, uint32_t variable)
{
    struct clrgc_plan *draft = &builder->draft;
    uint32_t *place = &builder->places[variable];

    if (*place != NOWHERE)
        return *place;
    if (variable < draft->subchunks)
        *place = variable;
    else if (builder->free_count)
        *place = builder->free_slots[--builder->free_count];
    else
        *place = draft->subchunks + draft->slots++;
    return *place;
}

static bool column_is_used(const struct graph_product *product, const size_t *rows, size_t count,
                           size_t column)
{
    for (size_t i = 0; i < count; i++)
        if (product->cells[rows[i] * product->columns + column])
            return true;
    return false;
}

static void add_step(struct builder *builder, const struct graph_product *product,
                     const size_t *rows, size_t count)
{
    struct clrgc_plan *draft = &builder->draft;
    struct plan_step step = {(uint32_t)count, 0, (uint32_t)builder->operand_count,
                             (uint32_t)builder->cell_count};
    uint32_t *outputs = draft->operands + step.operands, *inputs = outputs + count;

    for (size_t column = 0; column < product->columns; column++)
        if (column_is_used(product, rows, count, column))
            inputs[step.columns++] = (uint32_t)column;
    for (size_t row = 0; row < count; row++)
        for (size_t i = 0; i < step.columns; i++)
            draft->cells[builder->cell_count++] =
                product->cells[rows[row] * product->columns + inputs[i]];
    for (size_t i = 0; i < step.columns; i++)
        inputs[i] = place_input(builder, product->inputs[inputs[i]]);

    /* Only now, so that no output shares its slot with an input. */
    for (size_t row = 0; row < count; row++) {
        uint32_t *place = &builder->places[product->outputs[rows[row]]];

        outputs[row] = *place;
        if (*place >= draft->subchunks)
            builder->free_slots[builder->free_count++] = *place;
        *place = NOWHERE;
    }
    builder->operand_count += count + step.columns;
    draft->steps[draft->step_count++] = step;
    if (step.columns > draft->most_columns)
        draft->most_columns = step.columns;
}

static void add_product(struct builder *builder, const struct graph_product *product)
{
    size_t rows[KERNEL_MAX_ROWS], count = 0;

    for (size_t row = product->rows; row--;) {
        if (builder->places[product->outputs[row]] != NOWHERE)
            rows[count++] = row;
        if (count == KERNEL_MAX_ROWS || (count && !row)) {
            add_step(builder, product, rows, count);
            count = 0;
        }
    }
}

static int builder_init(struct builder *builder, const struct graph *graph)
{
    struct clrgc_plan *draft = &builder->draft;
    size_t steps = 1, operands = 1, cells = 1;

    for (const struct graph_product *product = graph->last; product; product = product->previous) {
        size_t parts = (product->rows + KERNEL_MAX_ROWS - 1) / KERNEL_MAX_ROWS;

        steps += parts;
        operands += product->rows + parts * product->columns;
        cells += product->rows * product->columns;
    }
    draft->steps = malloc(steps * sizeof(*draft->steps));
    draft->operands = malloc(operands * sizeof(*draft->operands));
    draft->cells = malloc(cells);
    builder->places = malloc(graph->count * sizeof(*builder->places));
    builder->free_slots = malloc(graph->count * sizeof(*builder->free_slots));
    if (!draft->steps || !draft->operands || !draft->cells || !builder->places ||
        !builder->free_slots)
        return -ENOMEM;
    memset(builder->places, 0xff, graph->count * sizeof(*builder->places));
    return 0;
}

/* Packs the draft into one allocation. The sub-chunks that still have a place are the reads. */
static struct clrgc_plan *finish(const struct builder *builder, const struct clrgc_code *code,
                                 const uint32_t *wanted)
{
    const struct clrgc_plan *draft = &builder->draft;
    size_t words = builder->operand_count + code->layout.n + draft->write_count;

    for (uint32_t index = 0; index < draft->subchunks; index++)
        words += builder->places[index] != NOWHERE;

    size_t bytes = sizeof(*draft) + draft->step_count * sizeof(*draft->steps) +
                   words * sizeof(uint32_t) + builder->cell_count;
    struct clrgc_plan *plan = calloc(1, bytes);
    if (!plan)
        return NULL;
    *plan = *draft;
    atomic_init(&plan->references, 1);
    plan->bytes = bytes;
    plan->steps = (struct plan_step *)(plan + 1);
    plan->operands = (uint32_t *)(plan->steps + plan->step_count);
    plan->node_reads = plan->operands + builder->operand_count;
    plan->writes = plan->node_reads + code->layout.n;
    plan->reads = plan->writes + plan->write_count;
    plan->cells = (uint8_t *)(plan->operands + words);

    for (size_t i = 0; i < plan->step_count; i++)
        plan->steps[i] = draft->steps[plan->step_count - 1 - i];
    memcpy(plan->operands, draft->operands, builder->operand_count * sizeof(uint32_t));
    memcpy(plan->cells, draft->cells, builder->cell_count);
    for (size_t i = 0; i < plan->write_count; i++)
        plan->writes[i] = wanted[i];
    for (uint32_t index = 0; index < plan->subchunks; index++) {
        if (builder->places[index] != NOWHERE) {
            plan->reads[plan->read_count++] = index;
            plan->node_reads[index / code->shape.alpha]++;
        }
    }
    return plan;
}

int plan_from_graph(const struct clrgc_code *code, const struct graph *graph,
                    const uint32_t *wanted, size_t count, struct clrgc_plan **plan)
{
    struct builder builder = {.draft = {.kernel = code->kernel,
                                        .subchunks = code->layout.n * code->shape.alpha,
                                        .write_count = count}};
    int error = builder_init(&builder, graph);

    for (size_t i = 0; !error && i < count; i++) {
        builder.places[wanted[i]] = wanted[i];
        if (!graph->variables[wanted[i]].known)
            error = -EDOM;
    }
    if (!error) {
        for (const struct graph_product *product = graph->last; product;
             product = product->previous)
            add_product(&builder, product);
        *plan = finish(&builder, code, wanted);
        error = *plan ? 0 : -ENOMEM;
    }
    free(builder.draft.steps);
    free(builder.draft.operands);
    free(builder.draft.cells);
    free(builder.places);
    free(builder.free_slots);
    return error;
}

const uint32_t *clrgc_plan_reads(const struct clrgc_plan *plan, size_t *count)
{
    if (count)
        *count = plan ? plan->read_count : 0;
    return plan ? plan->reads : NULL;
}

struct clrgc_plan *plan_retain(struct clrgc_plan *plan)
{
    atomic_fetch_add(&plan->references, 1);
    return plan;
}

void clrgc_plan_release(struct clrgc_plan *plan)
{
    if (plan && atomic_fetch_sub(&plan->references, 1) == 1)
        free(plan);
}
