/* A code: its equations, as tables that the planner reads without knowing the family. */
#ifndef CLRGC_CODE_H
#define CLRGC_CODE_H

#include "codec/kernel.h"
#include "codec/layout.h"

#define CODE_UNSTORED UINT32_MAX

enum code_form {
    CODE_ALL_SYMBOLS,    /* the checks as the code defines them */
    CODE_STORED_SYMBOLS, /* with the symbols that a node does not store expressed in the others */
};

/* Constant once made, but for the cache. */
struct clrgc_code {
    struct clrgc_layout layout;
    struct clrgc_shape shape;
    struct geometry geometry;
    unsigned strides[LAYOUT_MAX_NODES]; /* the place value of each section's digit */
    uint8_t *columns[2];                /* see code_column() */
    uint32_t *indices;                  /* see code_index() */
    uint16_t *planes;                   /* the plane of each sub-chunk */
    uint32_t *data;
    const struct kernel *kernel;
    struct plan_cache *cache;
};

static inline unsigned code_digit(const struct clrgc_code *code, unsigned plane, unsigned section)
{
    return plane / code->strides[section] % code->geometry.width;
}

static inline unsigned code_with_digit(const struct clrgc_code *code, unsigned plane,
                                       unsigned section, unsigned digit)
{
    return plane + (digit - code_digit(code, plane, section)) * code->strides[section];
}

static inline unsigned code_dot(const struct clrgc_code *code, unsigned plane, unsigned section)
{
    return section * code->geometry.width + code_digit(code, plane, section);
}

/* The sub-chunk that holds a symbol, or CODE_UNSTORED. Punctured nodes count on from n * alpha. */
static inline uint32_t code_index(const struct clrgc_code *code, unsigned node, unsigned plane)
{
    return code->indices[node * code->geometry.planes + plane];
}

static inline unsigned code_node_of(const struct clrgc_code *code, uint32_t index)
{
    return code->geometry.first + index / code->shape.alpha;
}

/*
 * A node enters the checks of a plane through one line. These are the coefficients, one for each
 * check, of the symbol at `position` in that line, where the node's section has `digit`.
 */
static inline uint8_t *code_column(const struct clrgc_code *code, enum code_form form,
                                   unsigned node, unsigned digit, unsigned position)
{
    size_t width = code->geometry.width;

    return code->columns[form] +
           ((node * width + digit) * width + position) * code->geometry.checks;
}

/* From the layout and the geometry. The data is then the first sub-chunks. */
int code_make_tables(struct clrgc_code *code);
void code_free_tables(struct clrgc_code *code);

#endif
