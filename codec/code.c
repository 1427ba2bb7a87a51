/* Builds the tables that state a code's equations. */
#include "codec/code.h"

#include "codec/field.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* In check l a symbol has the coefficient 2^(weight + l * locator). */
struct term {
    unsigned weight, locator;
};

static struct term term_of(const struct clrgc_code *code, unsigned node, unsigned digit,
                           unsigned position)
{
    unsigned width = code->geometry.width;

    if (code->layout.family == CLRGC_MSR)
        return (struct term){0, width * node + position};
    if (position == digit)
        return (struct term){0, node};
    return (struct term){1, node - digit + position};
}

/* A dot enters a plane with its whole line, and any other node with its symbol of that plane. */
static void state_checks(struct clrgc_code *code, unsigned node)
{
    unsigned width = code->geometry.width;

    for (unsigned digit = 0; digit < width; digit++) {
        for (unsigned position = 0; position < width; position++) {
            if (position != digit && digit != node % width)
                continue;

            uint8_t *column = code_column(code, CODE_ALL_SYMBOLS, node, digit, position);
            struct term term = term_of(code, node, digit, position);
            for (unsigned check = 0; check < code->geometry.checks; check++)
                column[check] = field_two_to(term.weight + check * term.locator);
        }
    }
}

/*
 * The nodal checks of a line are the node's own part of the first plane checks where it is the
 * dot. Solving them for the symbols that are not stored takes those out of every check.
 */
static void substitute_unstored(struct clrgc_code *code, unsigned node)
{
    const struct geometry *geometry = &code->geometry;
    unsigned width = geometry->width, nodal = geometry->nodal, unstored = 0, stored = nodal;
    unsigned order[LAYOUT_MAX_WIDTH] = {0};
    uint8_t cells[LAYOUT_MAX_WIDTH * LAYOUT_MAX_WIDTH] = {0};
    size_t pivots[LAYOUT_MAX_WIDTH];

    for (unsigned position = 0; position < width; position++)
        order[layout_stores(geometry, node, position) ? stored++ : unstored++] = position;
    for (unsigned row = 0; row < nodal; row++)
        for (unsigned i = 0; i < width; i++)
            cells[row * width + i] =
                code_column(code, CODE_ALL_SYMBOLS, node, node % width, order[i])[row];
    field_reduce(cells, nodal, width, nodal, pivots);

    for (unsigned digit = 0; digit < width; digit++) {
        for (unsigned i = nodal; i < width; i++) {
            uint8_t *column = code_column(code, CODE_STORED_SYMBOLS, node, digit, order[i]);

            memcpy(column, code_column(code, CODE_ALL_SYMBOLS, node, digit, order[i]),
                   geometry->checks);
            for (unsigned row = 0; row < nodal; row++)
                field_add_multiple(
                    column, cells[row * width + i],
                    code_column(code, CODE_ALL_SYMBOLS, node, digit, order[pivots[row]]),
                    geometry->checks);
        }
    }
}

static void number_subchunks(struct clrgc_code *code, unsigned node)
{
    const struct geometry *geometry = &code->geometry;
    uint32_t index = (node - geometry->first) * code->shape.alpha;

    for (unsigned plane = 0; plane < geometry->planes; plane++) {
        bool stored =
            layout_stores(geometry, node, code_digit(code, plane, node / geometry->width));

        code->indices[node * geometry->planes + plane] = stored ? index : CODE_UNSTORED;
        if (stored)
            code->planes[index++] = (uint16_t)plane;
    }
}

int code_make_tables(struct clrgc_code *code)
{
    const struct geometry *geometry = &code->geometry;
    size_t symbols = (size_t)geometry->end * geometry->planes;
    size_t columns = (size_t)geometry->end * geometry->width * geometry->width;

    code->columns[CODE_ALL_SYMBOLS] = calloc(columns, geometry->checks);
    code->columns[CODE_STORED_SYMBOLS] = calloc(columns, geometry->checks);
    code->indices = calloc(symbols, sizeof(*code->indices));
    code->planes = calloc(symbols, sizeof(*code->planes));
    code->data = calloc(code->shape.data, sizeof(*code->data));
    if (!code->columns[CODE_ALL_SYMBOLS] || !code->columns[CODE_STORED_SYMBOLS] || !code->indices ||
        !code->planes || !code->data)
        return -ENOMEM;

    for (unsigned section = geometry->sections, stride = 1; section--; stride *= geometry->width)
        code->strides[section] = stride;
    for (unsigned node = geometry->first; node < geometry->end; node++) {
        state_checks(code, node);
        substitute_unstored(code, node);
        number_subchunks(code, node);
    }
    for (uint32_t index = 0; index < code->shape.data; index++)
        code->data[index] = index;
    return 0;
}

void code_free_tables(struct clrgc_code *code)
{
    free(code->columns[CODE_ALL_SYMBOLS]);
    free(code->columns[CODE_STORED_SYMBOLS]);
    free(code->indices);
    free(code->planes);
    free(code->data);
}
