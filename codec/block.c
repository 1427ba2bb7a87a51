/*
 * A symbol with locator x enters check l as x^l. So along an axis of size e, the share that the
 * axis has in check l + e is a fixed combination of its shares in checks l to l + e - 1. Taking
 * that combination of the checks removes the axis and e checks. What remains is a system of the
 * same form, in which the other symbols are mixed along the axis by an invertible matrix. It is
 * solved in turn, the mixing is undone, and the first e checks then give the symbols of the axis.
 */
#include "codec/block.h"

#include "codec/field.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

/* msr has n of at most 20 wherever a section has two nodes. */
#define MAX_SLOTS 20
#define MAX_AXIS_SYMBOLS (LAYOUT_MAX_WIDTH * LAYOUT_MAX_WIDTH)

/* Each plane brings one unknown symbol for each check. A slot is that symbol in every plane. */
struct slot {
    const struct block_axis *axis; /* NULL if the node is in no axis */
    unsigned node;
    unsigned place; /* the node's in its axis, or else the symbol's in its line */
};

struct solver {
    const struct clrgc_code *code;
    struct graph *graph;
    const struct block *block;
    struct slot slots[MAX_SLOTS]; /* by axis, then the others */
    unsigned slot_count;
};

/* The system that is left when the axes before `axis` are gone. */
struct stage {
    const struct block_axis *axis;
    unsigned first_slot;
    uint32_t (*symbols)[MAX_SLOTS]; /* by plane and slot */
    uint32_t (*sums)[MAX_SLOTS];    /* by plane and check: the known side */
};

/* Check l + e at place p is the sum of [p][p' * e + m] times check l + m at place p'. */
struct recurrence {
    uint8_t factors[LAYOUT_MAX_WIDTH][MAX_AXIS_SYMBOLS];
};

static unsigned place_on(const struct block_axis *axis, unsigned number)
{
    assert(axis->size && axis->stride);
    return number / axis->stride % axis->size;
}

static unsigned move_to(const struct block_axis *axis, unsigned number, unsigned place)
{
    return number + (place - place_on(axis, number)) * axis->stride;
}

unsigned block_plane(const struct clrgc_code *code, const struct block *block, unsigned number)
{
    unsigned plane = block->plane;

    for (const struct block_axis *axis = block->axes; axis < block->axes + block->axis_count;
         axis++)
        plane = code_with_digit(code, plane, axis->section, axis->digits[place_on(axis, number)]);
    return plane;
}

static unsigned slot_position(const struct slot *slot, unsigned number)
{
    return slot->axis ? slot->axis->digits[place_on(slot->axis, number)] : slot->place;
}

/* The powers of the locator of a slot's symbol in one plane. */
static const uint8_t *powers(const struct solver *solver, const struct slot *slot, unsigned number)
{
    unsigned position = slot_position(slot, number);

    return code_column(solver->code, CODE_ALL_SYMBOLS, slot->node, position, position);
}

static bool is_dot(const struct slot *slot, unsigned number)
{
    return slot->axis && slot->place == place_on(slot->axis, number);
}

static int state_plane(const struct solver *solver, const struct stage *stage, unsigned number,
                       unsigned rows, struct equations *group)
{
    int error = equations_init(group, rows, 3 * (size_t)solver->slot_count);

    for (unsigned row = 0; !error && row < rows; row++)
        equations_add(group, stage->sums[number][row])[row] = 1;
    for (unsigned i = stage->first_slot; !error && i < solver->slot_count; i++) {
        const struct slot *slot = &solver->slots[i];
        bool dot = is_dot(slot, number);

        for (unsigned place = 0; place < (dot ? slot->axis->size : 1); place++) {
            unsigned from = dot ? move_to(slot->axis, number, place) : number;

            field_add_multiple(equations_add(group, stage->symbols[from][i]), 1,
                               powers(solver, slot, from), rows);
        }
    }
    return error;
}

static int solve_line(const struct solver *solver, const struct stage *stage, unsigned start,
                      unsigned rows)
{
    const struct block_axis *axis = stage->axis;
    struct equations groups[LAYOUT_MAX_WIDTH] = {0};
    int error = 0;

    for (unsigned place = 0; !error && place < axis->size; place++)
        error = state_plane(solver, stage, start + place * axis->stride, rows, &groups[place]);
    if (!error)
        error = equations_solve(solver->graph, groups, axis->size);
    equations_free(groups, axis->size);
    return error;
}

static int find_recurrence(const struct solver *solver, const struct stage *stage,
                           struct recurrence *recurrence)
{
    const struct block_axis *axis = stage->axis;
    size_t size = axis->size, symbols = size * size, columns = symbols + size;
    uint8_t cells[MAX_AXIS_SYMBOLS * (MAX_AXIS_SYMBOLS + LAYOUT_MAX_WIDTH)] = {0};
    size_t pivots[MAX_AXIS_SYMBOLS];

    /* A row for each symbol, which lies in its own plane and in the one where its node is dot. */
    for (unsigned node = 0; node < size; node++) {
        for (unsigned place = 0; place < size; place++) {
            const struct slot *slot = &solver->slots[stage->first_slot + node];
            const uint8_t *power = powers(solver, slot, place * axis->stride);
            uint8_t *row = cells + (node * size + place) * columns;

            for (unsigned check = 0; check < size; check++)
                row[place * size + check] = row[node * size + check] = power[check];
            row[symbols + place] = row[symbols + node] = power[size];
        }
    }
    if (field_reduce(cells, symbols, columns, symbols, pivots) < symbols)
        return -EDOM;
    for (size_t row = 0; row < symbols; row++)
        for (size_t place = 0; place < size; place++)
            recurrence->factors[place][pivots[row]] = cells[row * columns + symbols + place];
    return 0;
}

static int combine_checks(const struct solver *solver, const struct stage *stage,
                          const struct stage *next, const struct recurrence *recurrence,
                          unsigned start)
{
    const struct block_axis *axis = stage->axis;
    unsigned size = axis->size, left = solver->slot_count - next->first_slot, had = left + size;
    struct graph_product *product =
        graph_add_product(solver->graph, (size_t)size * left, (size_t)size * had);

    if (!product)
        return -ENOMEM;
    for (unsigned place = 0; place < size; place++) {
        unsigned number = start + place * axis->stride;

        for (unsigned check = 0; check < had; check++)
            product->inputs[place * had + check] = stage->sums[number][check];
        for (unsigned check = 0; check < left; check++) {
            size_t row = check * size + place;
            uint8_t *cells = product->cells + row * product->columns + check;

            graph_set_output(solver->graph, product, row, next->sums[number][check]);
            cells[place * had + size] = 1;
            for (unsigned i = 0; i < size * size; i++)
                cells[i / size * had + i % size] = recurrence->factors[place][i];
        }
    }
    return 0;
}

static int unmix(const struct solver *solver, const struct stage *stage, const struct stage *next,
                 const struct recurrence *recurrence, unsigned start, unsigned slot)
{
    const struct block_axis *axis = stage->axis;
    const uint8_t *power = powers(solver, &solver->slots[slot], start);
    unsigned size = axis->size;
    struct equations group;
    int error = equations_init(&group, size, 2 * (size_t)size);

    for (unsigned from = 0; !error && from < size; from++) {
        unsigned number = start + from * axis->stride;
        uint8_t *column = equations_add(&group, stage->symbols[number][slot]);

        column[from] = power[size];
        for (unsigned place = 0; place < size; place++)
            for (unsigned m = 0; m < size; m++)
                column[place] ^= field_mul(recurrence->factors[place][from * size + m], power[m]);
        equations_add(&group, next->symbols[number][slot])[from] = 1;
    }
    if (!error)
        error = equations_solve(solver->graph, &group, 1);
    equations_free(&group, 1);
    return error;
}

static int stage_init(struct stage *stage, const struct block *block)
{
    assert(block->size);
    stage->symbols = calloc(2 * (size_t)block->size, sizeof(*stage->symbols));
    if (!stage->symbols)
        return -ENOMEM;
    stage->sums = stage->symbols + block->size;
    return 0;
}

static int add_stage_variables(const struct solver *solver, struct stage *stage)
{
    unsigned left = solver->slot_count - stage->first_slot;
    uint32_t variable;
    int error =
        graph_add_variables(solver->graph, 2 * (size_t)solver->block->size * left, &variable);

    for (unsigned number = 0; !error && number < solver->block->size; number++) {
        for (unsigned i = 0; i < left; i++) {
            stage->symbols[number][stage->first_slot + i] = variable++;
            stage->sums[number][i] = variable++;
        }
    }
    return error;
}

static int solve_stage(const struct solver *solver, const struct stage *stage)
{
    const struct block *block = solver->block;
    const struct block_axis *axis = stage->axis;
    struct stage next = {.axis = axis + 1, .first_slot = stage->first_slot + axis->size};
    struct recurrence recurrence = {0};
    int error = 0;

    if (next.axis == block->axes + block->axis_count) {
        for (unsigned start = 0; !error && start < axis->stride; start++)
            error = solve_line(solver, stage, start, solver->slot_count - stage->first_slot);
        return error;
    }

    error = stage_init(&next, block);
    if (!error)
        error = add_stage_variables(solver, &next);
    if (!error)
        error = find_recurrence(solver, stage, &recurrence);
    for (unsigned start = 0; !error && start < block->size; start++)
        if (!place_on(axis, start))
            error = combine_checks(solver, stage, &next, &recurrence, start);
    if (!error)
        error = solve_stage(solver, &next);
    for (unsigned slot = next.first_slot; slot < solver->slot_count; slot++)
        for (unsigned start = 0; !error && start < block->size; start++)
            if (!place_on(axis, start))
                error = unmix(solver, stage, &next, &recurrence, start, slot);
    for (unsigned start = 0; !error && start < block->size; start++)
        if (!place_on(axis, start))
            error = solve_line(solver, stage, start, axis->size);
    free(next.symbols);
    return error;
}

static void find_slots(struct solver *solver, const struct equations_view *view)
{
    const struct clrgc_code *code = solver->code;
    const struct block *block = solver->block;
    unsigned width = code->geometry.width;
    bool in_axis[MAX_SLOTS] = {false};

    for (const struct block_axis *axis = block->axes; axis < block->axes + block->axis_count;
         axis++) {
        in_axis[axis->section] = true;
        for (unsigned place = 0; place < axis->size; place++)
            solver->slots[solver->slot_count++] =
                (struct slot){axis, axis->section * width + axis->digits[place], place};
    }
    for (unsigned node = 0; node < code->geometry.end; node++) {
        unsigned section = node / width, digit = code_digit(code, block->plane, section);

        for (unsigned position = 0; !in_axis[section] && position < width; position++) {
            unsigned plane = code_with_digit(code, block->plane, section, position);

            if (code_column(code, CODE_ALL_SYMBOLS, node, digit, position)[0] &&
                !solver->graph->variables[view->variable(view->context, node, plane)].known)
                solver->slots[solver->slot_count++] = (struct slot){NULL, node, position};
        }
    }
}

int block_solve_by_axes(const struct clrgc_code *code, struct graph *graph,
                        const struct block *block, struct equations *groups,
                        const struct equations_view *view)
{
    struct solver solver = {.code = code, .graph = graph, .block = block};
    struct stage stage = {.axis = block->axes};
    int error = stage_init(&stage, block);

    find_slots(&solver, view);
    for (unsigned number = 0; !error && number < block->size; number++) {
        unsigned plane = block_plane(code, block, number);
        uint32_t sums = 0;

        error = equations_fold(graph, &groups[number], &sums);
        for (unsigned i = 0; i < solver.slot_count; i++) {
            const struct slot *slot = &solver.slots[i];
            unsigned own = code_with_digit(code, plane, slot->node / code->geometry.width,
                                           slot_position(slot, number));

            stage.symbols[number][i] = view->variable(view->context, slot->node, own);
            stage.sums[number][i] = sums + i;
        }
    }
    if (!error)
        error = solve_stage(&solver, &stage);
    free(stage.symbols);
    return error;
}
