/* Sets up, eliminates and solves small linear systems. */
#include "codec/equations.h"

#include "codec/field.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Several groups as one row-major matrix, whose leading columns are to be eliminated. */
struct matrix {
    size_t rows, columns, leading, rank;
    uint32_t *variables;
    size_t *pivots;
    uint8_t *cells;
};

int equations_init(struct equations *group, size_t rows, size_t terms)
{
    *group = (struct equations){.rows = rows};
    group->variables = calloc(terms + 1, sizeof(uint32_t) + rows);
    if (!group->variables)
        return -ENOMEM;
    group->columns = (uint8_t *)(group->variables + terms);
    return 0;
}

void equations_free(struct equations *groups, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        free(groups[i].variables);
        groups[i] = (struct equations){0};
    }
}

uint8_t *equations_add(struct equations *group, uint32_t variable)
{
    group->variables[group->terms] = variable;
    return group->columns + group->terms++ * group->rows;
}

static bool is_zero(const uint8_t *bytes, size_t count)
{
    while (count && !bytes[count - 1])
        count--;
    return !count;
}

int equations_of_plane(struct equations *group, const struct clrgc_code *code, unsigned plane,
                       const struct equations_view *view)
{
    const struct geometry *geometry = &code->geometry;
    int error = equations_init(group, view->rows, (size_t)geometry->end * geometry->width);

    for (unsigned node = geometry->first; !error && node < geometry->end; node++) {
        unsigned section = node / geometry->width, digit = code_digit(code, plane, section);
        unsigned stride = code->strides[section], start = plane - digit * stride;
        enum code_form form =
            view->whole && view->whole[node] ? CODE_ALL_SYMBOLS : CODE_STORED_SYMBOLS;

        for (unsigned position = 0; position < geometry->width; position++) {
            const uint8_t *column = code_column(code, form, node, digit, position);

            if (is_zero(column, view->rows))
                continue;

            uint32_t variable = view->variable(view->context, node, start + position * stride);
            memcpy(equations_add(group, variable), column, view->rows);
        }
    }
    return error;
}

static size_t count_known(const struct graph *graph, const struct equations *group)
{
    size_t known = 0;

    for (size_t term = 0; term < group->terms; term++)
        known += graph->variables[group->variables[term]].known;
    return known;
}

int equations_fold(struct graph *graph, struct equations *group, uint32_t *sums)
{
    size_t rows = group->rows, known = count_known(graph, group), input = 0;
    struct graph_product *product = graph_add_product(graph, rows, known);
    struct equations folded;

    if (!product || graph_add_variables(graph, rows, sums) ||
        equations_init(&folded, rows, group->terms - known + rows))
        return -ENOMEM;
    for (size_t term = 0; term < group->terms; term++) {
        const uint8_t *column = group->columns + term * rows;
        uint32_t variable = group->variables[term];

        if (!graph->variables[variable].known) {
            memcpy(equations_add(&folded, variable), column, rows);
            continue;
        }
        for (size_t row = 0; row < rows; row++)
            product->cells[row * known + input] = column[row];
        product->inputs[input++] = variable;
    }
    for (uint32_t row = 0; row < rows; row++) {
        graph_set_output(graph, product, row, *sums + row);
        equations_add(&folded, *sums + row)[row] = 1;
    }
    equations_free(group, 1);
    *group = folded;
    return 0;
}

static int descending(const void *a, const void *b)
{
    return (int)*(const uint32_t *)b - (int)*(const uint32_t *)a;
}

/* Gives a column to each variable in the range that has none yet, and marks it. */
static void add_columns(struct matrix *matrix, struct graph *graph, const struct equations *groups,
                        size_t count, uint32_t low, uint32_t high, bool known_too)
{
    for (const struct equations *group = groups; group < groups + count; group++) {
        for (size_t term = 0; term < group->terms; term++) {
            uint32_t number = group->variables[term];
            struct graph_variable *variable = &graph->variables[number];

            if (variable->mark || number < low || number >= high || (variable->known && !known_too))
                continue;
            variable->mark = 1;
            matrix->variables[matrix->columns++] = number;
        }
    }
}

static void fill_cells(struct matrix *matrix, const struct graph *graph,
                       const struct equations *groups, size_t count)
{
    uint8_t *top = matrix->cells;

    for (const struct equations *group = groups; group < groups + count; group++) {
        for (size_t term = 0; term < group->terms; term++) {
            uint8_t *cell = top + graph->variables[group->variables[term]].mark;

            for (size_t row = 0; row < group->rows; row++)
                cell[row * matrix->columns] ^= group->columns[term * group->rows + row];
        }
        top += group->rows * matrix->columns;
    }
}

static void matrix_free(struct matrix *matrix)
{
    free(matrix->variables);
    free(matrix->pivots);
    free(matrix->cells);
}

/*
 * Elimination mixes the rows of all groups, so each known term would reach every result. Folding
 * first keeps it within its own group.
 */
static int reduce(struct matrix *matrix, struct graph *graph, struct equations *groups,
                  size_t count, uint32_t low, uint32_t high)
{
    size_t terms = 0;

    *matrix = (struct matrix){0};
    for (struct equations *group = groups; group < groups + count; group++) {
        uint32_t sums;

        if (count > 1 && group->rows && count_known(graph, group) > group->rows &&
            equations_fold(graph, group, &sums))
            return -ENOMEM;
        matrix->rows += group->rows;
        terms += group->terms;
    }
    matrix->variables = calloc(terms + 1, sizeof(*matrix->variables));
    matrix->pivots = calloc(matrix->rows + 1, sizeof(*matrix->pivots));
    if (!matrix->variables || !matrix->pivots)
        return -ENOMEM;

    add_columns(matrix, graph, groups, count, low, high, false);
    matrix->leading = matrix->columns;
    qsort(matrix->variables, matrix->leading, sizeof(*matrix->variables), descending);
    add_columns(matrix, graph, groups, count, 0, UINT32_MAX, true);

    matrix->cells = calloc(matrix->rows * matrix->columns + 1, 1);
    for (uint32_t column = 0; column < matrix->columns; column++)
        graph->variables[matrix->variables[column]].mark = column;
    if (matrix->cells)
        fill_cells(matrix, graph, groups, count);
    for (size_t column = 0; column < matrix->columns; column++)
        graph->variables[matrix->variables[column]].mark = 0;
    if (!matrix->cells)
        return -ENOMEM;
    matrix->rank =
        field_reduce(matrix->cells, matrix->rows, matrix->columns, matrix->leading, matrix->pivots);
    return 0;
}

static int add_solution(struct graph *graph, const struct matrix *matrix)
{
    size_t inputs = matrix->columns - matrix->leading;
    struct graph_product *product = graph_add_product(graph, matrix->rank, inputs);

    if (!product)
        return -ENOMEM;
    memcpy(product->inputs, matrix->variables + matrix->leading, inputs * sizeof(uint32_t));
    for (size_t row = 0; row < matrix->rows; row++) {
        size_t pivot = matrix->pivots[row];

        if (pivot == FIELD_NO_PIVOT)
            continue;
        graph_set_output(graph, product, pivot, matrix->variables[pivot]);
        memcpy(product->cells + pivot * inputs,
               matrix->cells + row * matrix->columns + matrix->leading, inputs);
    }
    return 0;
}

int equations_solve(struct graph *graph, struct equations *groups, size_t count)
{
    struct matrix matrix;
    int error = reduce(&matrix, graph, groups, count, 0, UINT32_MAX);

    if (!error)
        error = matrix.rank == matrix.leading ? add_solution(graph, &matrix) : -EDOM;
    matrix_free(&matrix);
    return error;
}

static int take_rest(const struct matrix *matrix, struct equations *rest)
{
    int error =
        equations_init(rest, matrix->rows - matrix->rank, matrix->columns - matrix->leading);

    for (size_t column = matrix->leading; !error && column < matrix->columns; column++) {
        uint8_t *coefficients = equations_add(rest, matrix->variables[column]);

        for (size_t row = 0, kept = 0; row < matrix->rows; row++)
            if (matrix->pivots[row] == FIELD_NO_PIVOT)
                coefficients[kept++] = matrix->cells[row * matrix->columns + column];
        if (is_zero(coefficients, rest->rows))
            rest->terms--;
    }
    return error;
}

int equations_eliminate(struct graph *graph, struct equations *groups, size_t count, uint32_t low,
                        uint32_t high, bool *bound, struct equations *rest)
{
    struct matrix matrix;
    int error = reduce(&matrix, graph, groups, count, low, high);

    for (size_t row = 0; !error && row < matrix.rows; row++)
        if (matrix.pivots[row] != FIELD_NO_PIVOT)
            bound[matrix.variables[matrix.pivots[row]]] = true;
    if (!error)
        error = take_rest(&matrix, rest);
    matrix_free(&matrix);
    return error;
}
