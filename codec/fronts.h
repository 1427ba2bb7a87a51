/*
 * Encoding under nodal checks. These leave less data than k nodes hold, so encoding is no erasure
 * pattern and the planes have no layered order. The sections are eliminated instead, from the last
 * one up. The symbols of section y in the planes that share the digits before y meet only each
 * other's equations: each such set is a front, and what it leaves over goes to the front above.
 */
#ifndef CLRGC_FRONTS_H
#define CLRGC_FRONTS_H

#include "codec/code.h"
#include "codec/graph.h"

/* Lists the earliest sub-chunks that the equations leave free. */
int fronts_find_data(const struct clrgc_code *code, uint32_t *data);

/* Defines all other sub-chunks in a graph where the data is known. */
int fronts_encode(const struct clrgc_code *code, struct graph *graph);

#endif
