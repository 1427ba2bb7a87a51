/*
 * A block: planes that must be solved together, because they differ only in which erased node of
 * a section is the dot. Each such section is an axis. The planes of a block are numbered from 0.
 */
#ifndef CLRGC_BLOCK_H
#define CLRGC_BLOCK_H

#include "codec/equations.h"

/* An axis at least doubles the planes of a code, and msr has at most 1024. */
#define BLOCK_MAX_AXES 10

struct block_axis {
    unsigned section, size;
    unsigned stride; /* in the block's numbering */
    unsigned digits[LAYOUT_MAX_WIDTH];
};

struct block {
    unsigned size;
    unsigned plane; /* any of them */
    unsigned axis_count;
    struct block_axis axes[BLOCK_MAX_AXES];
};

unsigned block_plane(const struct clrgc_code *code, const struct block *block, unsigned number);

/*
 * Does what equations_solve() does with the checks of the block's planes, in products whose size
 * does not grow with the block. For msr, where a symbol has the same locator in every plane.
 */
int block_solve_by_axes(const struct clrgc_code *code, struct graph *graph,
                        const struct block *block, struct equations *groups,
                        const struct equations_view *view);

#endif
