/* Eliminates a code's sections, front by front. */
#include "codec/fronts.h"

#include "codec/equations.h"

#include <errno.h>
#include <stdlib.h>

/* The last three sections take up every equation, so all before them is data. */
#define BOUND_SECTIONS 3

struct front {
    struct front *below; /* in the stack of those that wait for the fronts above them */
    struct equations groups[LAYOUT_MAX_WIDTH];
};

struct sweep {
    const struct clrgc_code *code;
    struct graph *graph;
    bool solving; /* false to learn only which sub-chunks are bound */
    bool *bound;
    struct front *waiting;
};

static uint32_t section_start(const struct clrgc_code *code, unsigned section)
{
    unsigned node = section * code->geometry.width, first = code->geometry.first;

    return node > first ? (node - first) * code->shape.alpha : 0;
}

static uint32_t subchunk_variable(void *sweep, unsigned node, unsigned plane)
{
    return code_index(((struct sweep *)sweep)->code, node, plane);
}

/* Empties the stack down to `floor`, solving as it goes unless there was an error. */
static int unwind(struct sweep *sweep, const struct front *floor, int error)
{
    unsigned width = sweep->code->geometry.width;

    while (sweep->waiting != floor) {
        struct front *front = sweep->waiting;

        if (!error && sweep->solving)
            error = equations_solve(sweep->graph, front->groups, width);
        sweep->waiting = front->below;
        equations_free(front->groups, width);
        free(front);
    }
    return error;
}

/* Handles the planes that share the digits of `plane` before `section`. */
static int eliminate(struct sweep *sweep, unsigned section, unsigned plane, struct equations *rest)
{
    const struct clrgc_code *code = sweep->code;
    const struct front *floor = sweep->waiting;
    unsigned width = code->geometry.width;

    if (section == code->geometry.sections) {
        struct equations_view view = {code->geometry.checks, NULL, subchunk_variable, sweep};

        return equations_of_plane(rest, code, plane, &view);
    }

    struct front *front = calloc(1, sizeof(*front));
    if (!front)
        return -ENOMEM;

    int error = 0;
    for (unsigned digit = 0; !error && digit < width; digit++)
        error = eliminate(sweep, section + 1, code_with_digit(code, plane, section, digit),
                          &front->groups[digit]);
    front->below = sweep->waiting;
    sweep->waiting = front;
    if (!error)
        error =
            equations_eliminate(sweep->graph, front->groups, width, section_start(code, section),
                                section_start(code, section + 1), sweep->bound, rest);
    return error || !rest->rows ? unwind(sweep, floor, error) : 0;
}

static int sweep_all(struct sweep *sweep)
{
    struct equations rest = {0};

    sweep->bound = calloc(sweep->graph->count, sizeof(*sweep->bound));
    if (!sweep->bound)
        return -ENOMEM;

    int error = eliminate(sweep, 0, 0, &rest);
    if (!error && rest.rows)
        error = -EDOM;
    equations_free(&rest, 1);
    return unwind(sweep, NULL, error);
}

int fronts_find_data(const struct clrgc_code *code, uint32_t *data)
{
    struct graph graph = {0};
    struct sweep sweep = {.code = code, .graph = &graph};
    uint32_t first, found = 0, sections = code->geometry.sections;
    int error = graph_add_variables(&graph, section_start(code, sections), &first);

    for (uint32_t i = 0; !error && i < section_start(code, sections - BOUND_SECTIONS); i++)
        graph.variables[i].known = true;
    if (!error)
        error = sweep_all(&sweep);
    for (uint32_t i = 0; !error && i < code->layout.n * code->shape.alpha; i++)
        if (!sweep.bound[i] && found++ < code->shape.data)
            data[found - 1] = i;
    if (!error && found != code->shape.data)
        error = -EDOM;
    free(sweep.bound);
    graph_free(&graph);
    return error;
}

int fronts_encode(const struct clrgc_code *code, struct graph *graph)
{
    struct sweep sweep = {.code = code, .graph = graph, .solving = true};
    int error = sweep_all(&sweep);

    free(sweep.bound);
    return error;
}
