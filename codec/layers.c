/* Solves a code's planes in the order of their intersection scores. */
#include "codec/layers.h"

#include "codec/block.h"
#include "codec/equations.h"

#include <errno.h>
#include <stdlib.h>

/* A block with more unknown symbols than this is solved one axis at a time where it can be. */
#define DENSE_UNKNOWNS 32

struct walk {
    const struct clrgc_code *code;
    const struct layers_pass *pass;
    struct graph *graph;
    struct equations_view view;
    bool erased[LAYOUT_MAX_NODES]; /* neither a helper, nor zero, nor the node under repair */
    bool *visited;                 /* by plane */
    uint32_t *targets;             /* by symbol: one more than its index, if it is wanted */
    uint32_t others;               /* the first variable for other unknown symbols */
};

static uint32_t symbol_variable(void *context, unsigned node, unsigned plane)
{
    const struct walk *walk = context;
    uint32_t symbol = node * walk->code->geometry.planes + plane;

    if (layers_is_helper(walk->pass, node))
        return code_index(walk->code, node, plane);
    return walk->targets[symbol] ? walk->targets[symbol] - 1 : walk->others + symbol;
}

static bool dot_is_erased(const struct walk *walk, unsigned plane, unsigned section)
{
    return walk->erased[code_dot(walk->code, plane, section)];
}

static void find_block(const struct walk *walk, unsigned plane, struct block *block)
{
    const struct clrgc_code *code = walk->code;
    unsigned width = code->geometry.width;

    *block = (struct block){.size = 1, .plane = plane};
    for (unsigned section = 0; section < code->geometry.sections; section++) {
        struct block_axis axis = {.section = section, .stride = block->size};

        if (!dot_is_erased(walk, plane, section))
            continue;
        for (unsigned digit = 0; digit < width; digit++)
            if (walk->erased[section * width + digit])
                axis.digits[axis.size++] = digit;
        if (axis.size > 1) {
            block->axes[block->axis_count++] = axis;
            block->size *= axis.size;
        }
    }
}

static int solve_block(struct walk *walk, const struct block *block)
{
    const struct clrgc_code *code = walk->code;
    struct equations *groups = calloc(block->size, sizeof(*groups));
    int error = 0;

    if (!groups)
        return -ENOMEM;
    for (unsigned i = 0; !error && i < block->size; i++)
        error = equations_of_plane(&groups[i], code, block_plane(code, block, i), &walk->view);
    if (!error) {
        bool large = block->axis_count > 1 && block->size * walk->view.rows > DENSE_UNKNOWNS;

        error = large && !code->geometry.nodal
                    ? block_solve_by_axes(code, walk->graph, block, groups, &walk->view)
                    : equations_solve(walk->graph, groups, block->size);
    }
    equations_free(groups, block->size);
    free(groups);
    return error;
}

static int visit(struct walk *walk, unsigned plane);

static int visit_lower_planes(struct walk *walk, unsigned plane)
{
    const struct geometry *geometry = &walk->code->geometry;
    int error = 0;

    for (unsigned section = 0; section < geometry->sections; section++) {
        if (!dot_is_erased(walk, plane, section))
            continue;
        for (unsigned digit = 0; !error && digit < geometry->width; digit++)
            error = visit(walk, code_with_digit(walk->code, plane, section, digit));
    }
    return error;
}

static int visit(struct walk *walk, unsigned plane)
{
    struct block block;
    int error = 0;

    if (walk->visited[plane])
        return 0;
    find_block(walk, plane, &block);
    for (unsigned i = 0; i < block.size; i++)
        walk->visited[block_plane(walk->code, &block, i)] = true;
    for (unsigned i = 0; !error && i < block.size; i++)
        error = visit_lower_planes(walk, block_plane(walk->code, &block, i));
    return error ? error : solve_block(walk, &block);
}

static int reach(struct walk *walk, uint32_t index)
{
    const struct clrgc_code *code = walk->code;
    unsigned node = code_node_of(code, index), plane = code->planes[index];
    unsigned width = code->geometry.width;

    if (walk->pass->method == LAYERS_PLANE)
        return solve_block(walk, &(struct block){.size = 1, .plane = plane});
    if (walk->pass->method == LAYERS_REPAIR)
        plane = code_with_digit(code, plane, node / width, node % width);
    return visit(walk, plane);
}

static void mark_erased(struct walk *walk, uint32_t index)
{
    const struct clrgc_code *code = walk->code;
    const struct geometry *geometry = &code->geometry;

    for (unsigned node = geometry->first; node < geometry->end; node++)
        walk->erased[node] = !layers_is_helper(walk->pass, node);
    if (walk->pass->method == LAYERS_REPAIR)
        walk->erased[code_node_of(code, index)] = false;
    if (walk->pass->method == LAYERS_PLANE) {
        walk->view.rows = layers_plane_checks(geometry);
        for (unsigned section = 0; section < geometry->sections; section++)
            walk->erased[code_dot(code, code->planes[index], section)] = false;
    }
}

int layers_recover(const struct clrgc_code *code, struct graph *graph,
                   const struct layers_pass *pass, const uint32_t *wanted)
{
    const struct geometry *geometry = &code->geometry;
    size_t symbols = (size_t)geometry->end * geometry->planes;
    struct walk walk = {.code = code, .pass = pass, .graph = graph};
    int error = graph_add_variables(graph, symbols, &walk.others);

    wanted += pass->start;
    walk.view = (struct equations_view){geometry->checks, walk.erased, symbol_variable, &walk};
    walk.visited = calloc(geometry->planes, sizeof(*walk.visited));
    walk.targets = calloc(symbols, sizeof(*walk.targets));
    if (!walk.visited || !walk.targets)
        error = -ENOMEM;
    mark_erased(&walk, wanted[0]);
    for (size_t i = 0; !error && i < pass->count; i++)
        walk.targets[code_node_of(code, wanted[i]) * geometry->planes + code->planes[wanted[i]]] =
            wanted[i] + 1;
    for (size_t i = 0; !error && i < pass->count; i++)
        error = reach(&walk, wanted[i]);
    free(walk.visited);
    free(walk.targets);
    return error;
}
