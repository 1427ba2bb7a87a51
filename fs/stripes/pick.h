/* What a reader wants of a stripe, and one way to get it: what to fetch, and what to decode. */
#ifndef FS_STRIPES_PICK_H
#define FS_STRIPES_PICK_H

#include "fs/stripes/private.h"

/* Pieces of whole blocks, which do not overlap. They arrive one after the other in one buffer. */
struct pick {
    const struct piece *pieces;
    size_t count;
    uint32_t cell;   /* no piece crosses a multiple of this */
    uint64_t booked; /* of the budget, by the caller, for helpers */
    enum lane lane;
    bool unhurried;
    struct inline_guard *guard;
};

uint64_t pick_size(const struct pick *pick);
uint64_t pick_nodes(const struct pick *pick, const struct coder *coder);

/* From the first byte of a sub-chunk that any piece has to the last. */
struct piece pick_reach(const struct pick *pick);

struct fetch {
    unsigned node;
    struct shard_run run;
};

/* Set the first three, and zero the rest. A job that was given up on may still write its buffers.
 */
struct recipe {
    const struct stripe *stripe;
    const struct coder *coder;
    const struct pick *pick;

    struct clrgc_plan *plan; /* NULL if nothing is to be decoded */
    uint64_t absent;
    uint32_t *lost; /* the sub-chunks that the plan gives */
    size_t lost_count, read_count;
    struct piece *spans;   /* for each column, the bytes that are decoded; `to` may be 0 */
    uint8_t **subchunks;   /* and where they are */
    uint64_t helper_bytes; /* that it needs beside the pieces */

    struct buffer *wanted, *helpers;
    struct fetch *fetches; /* by node, and in the order of its shard */
    size_t fetch_count;
};

/* Does without the absent nodes, and spares the slow ones. -ENODATA if it cannot. */
int recipe_plan(struct recipe *recipe, uint64_t absent, uint64_t slow);

/* Takes the buffers, and lists the fetches. */
int recipe_lay_out(struct recipe *recipe);

/* After the fetches. */
int recipe_decode(struct recipe *recipe);
void recipe_free(struct recipe *recipe);

#endif
