/*
 * The geometry that both codes share. The full code has `sections` sections of `width` nodes, and
 * each node has one symbol in every plane. A plane is a number with one digit in base `width` for
 * each section, and the node that a digit names is that section's dot. The symbols of one node in
 * the planes that differ only in its section's digit make a line.
 *
 * A "node" inside the codec is one of the full code: the caller's node i is node first + i.
 */
#ifndef CLRGC_LAYOUT_H
#define CLRGC_LAYOUT_H

#include "codec/clrgc.h"

#include <stdbool.h>

#define LAYOUT_MAX_NODES 255
#define LAYOUT_MAX_WIDTH 6

struct geometry {
    unsigned width, sections, planes;
    unsigned first;  /* the nodes before this one are zero (shortening) */
    unsigned end;    /* so are those from this one on; first + n up to here are punctured */
    unsigned checks; /* equations in a plane */
    unsigned nodal;  /* equations in a line, so that a node stores width - nodal symbols of it */
};

/* NULL, or a static phrase that names the broken limit. */
const char *layout_measure(const struct clrgc_layout *layout, struct geometry *geometry,
                           struct clrgc_shape *shape);

/* Whether `node` stores its symbols of the planes in which its section has `digit`. */
bool layout_stores(const struct geometry *geometry, unsigned node, unsigned digit);

/* The stored symbols that `helper` reads for the repair of all of `lost`. */
unsigned layout_helper_reads(const struct geometry *geometry, unsigned helper, unsigned lost);

#endif
