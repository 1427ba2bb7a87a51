/* Small linear systems over the variables of a graph, and the products that solve them. */
#ifndef CLRGC_EQUATIONS_H
#define CLRGC_EQUATIONS_H

#include "codec/code.h"
#include "codec/graph.h"

/* A group of sums that are zero and share their variables, such as the checks of one plane. */
struct equations {
    size_t rows, terms;
    uint32_t *variables;
    uint8_t *columns; /* `rows` coefficients for each term */
};

/* The room is for `terms` calls of equations_add(). */
int equations_init(struct equations *group, size_t rows, size_t terms);

/* Frees what the groups hold. Groups of zeros hold nothing. */
void equations_free(struct equations *groups, size_t count);

/* Returns the new term's coefficients, all zero. */
uint8_t *equations_add(struct equations *group, uint32_t variable);

/* How a system sees the nodes. */
struct equations_view {
    unsigned rows;     /* how many of a plane's checks it uses */
    const bool *whole; /* by node: in CODE_ALL_SYMBOLS form; NULL if none is */
    uint32_t (*variable)(void *context, unsigned node, unsigned plane);
    void *context;
};

int equations_of_plane(struct equations *group, const struct clrgc_code *code, unsigned plane,
                       const struct equations_view *view);

/* Replaces the known terms by their sums, one for each row. Those are numbered from *sums. */
int equations_fold(struct graph *graph, struct equations *group, uint32_t *sums);

/* Defines every unknown variable of the groups. -EDOM if they do not determine them all. */
int equations_solve(struct graph *graph, struct equations *groups, size_t count);

/*
 * Eliminates the unknown variables from `low` up to `high`, the highest first, and leaves in
 * `rest` what the groups say of the others. Sets bound[v] for each v that took up an equation.
 */
int equations_eliminate(struct graph *graph, struct equations *groups, size_t count, uint32_t low,
                        uint32_t high, bool *bound, struct equations *rest);

#endif
