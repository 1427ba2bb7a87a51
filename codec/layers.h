/*
 * Recovery in layered order. Where a dot is erased, the checks of a plane hold symbols of planes
 * with a lower intersection score, so those planes are solved first. A pass starts from the planes
 * of the wanted sub-chunks and visits no plane that they do not lead to.
 */
#ifndef CLRGC_LAYERS_H
#define CLRGC_LAYERS_H

#include "codec/code.h"
#include "codec/graph.h"

enum layers_method {
    LAYERS_DECODE, /* any sub-chunks, from k helpers */
    LAYERS_REPAIR, /* sub-chunks of one node, from d helpers, in the planes where it is the dot */
    LAYERS_PLANE,  /* one sub-chunk, from the first layers_plane_checks() checks of its plane */
};

/* Part of a cache key, so it has no padding. */
struct layers_pass {
    uint32_t method;
    uint32_t start, count; /* its part of the wanted sub-chunks */
    uint32_t helpers[(LAYOUT_MAX_NODES + 31) / 32];
};

static inline bool layers_is_helper(const struct layers_pass *pass, unsigned node)
{
    return pass->helpers[node / 32] >> node % 32 & 1;
}

static inline void layers_add_helper(struct layers_pass *pass, unsigned node)
{
    pass->helpers[node / 32] |= 1U << node % 32;
}

/* Nodal checks cancel the dots from as many plane checks, which makes those the cheap ones. */
static inline unsigned layers_plane_checks(const struct geometry *geometry)
{
    return geometry->nodal ? geometry->nodal : geometry->checks;
}

/* Defines the pass's wanted sub-chunks in a graph where those of its helpers are known. */
int layers_recover(const struct clrgc_code *code, struct graph *graph,
                   const struct layers_pass *pass, const uint32_t *wanted);

#endif
