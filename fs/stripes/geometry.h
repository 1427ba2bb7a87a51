/*
 * How large a stripe is, and where its bytes lie. A stripe is plain or, from a size on, segmented:
 * its data is then dealt round the nodes a segment at a time, and its sub-chunks are in the order
 * that gives repair the longest runs.
 */
#ifndef FS_STRIPES_GEOMETRY_H
#define FS_STRIPES_GEOMETRY_H

#include "fs/stripes/coder.h"

/* Tests shrink these, to have large stripes and slices on tiny disks. */
struct stripe_sizes {
    uint64_t plain_body, large_body; /* the most for a shard of each kind */
    uint64_t segment;                /* the most */
    uint64_t large_per_member;       /* so many large shards fit on the smallest member */
    uint64_t most_decoding;          /* bytes for one slice, whatever the budget has left */
};

extern const struct stripe_sizes stripe_usual_sizes;

struct geometry {
    uint32_t subchunk, segment;
};

/* The smallest whose sub-chunks have at least that size; the largest, or 0, with at most that. */
struct geometry geometry_from(const struct stripe_sizes *sizes, uint32_t alpha, uint64_t subchunk);
struct geometry geometry_up_to(const struct stripe_sizes *sizes, uint32_t alpha, uint64_t subchunk);

uint64_t geometry_shard_size(uint32_t alpha, struct geometry geometry);

/* Bytes from..to of the sub-chunk with that index. */
struct piece {
    uint32_t index, from, to;
};

/* A sub-chunk is cut into columns of this width. A cell, one column of one, is never dealt apart.
 */
uint32_t stripe_cell(const struct stripe *stripe);

/* The data from `position` on, to `end` or the end of its cell. */
struct piece stripe_locate(const struct stripe *stripe, const struct coder *coder,
                           uint64_t position, uint64_t end);

/* The nodes that hold from..to of the data. */
uint64_t stripe_data_nodes(const struct stripe *stripe, const struct coder *coder, uint64_t from,
                           uint64_t to);

/* The index of the sub-chunk at that place in a node's shard. */
uint32_t stripe_index_at(const struct stripe *stripe, const struct coder *coder, unsigned node,
                         uint32_t place);

/* Where a piece of whole blocks lies in its shard. The run has no memory yet. */
struct shard_run stripe_run(const struct stripe *stripe, const struct coder *coder,
                            struct piece piece);

/*
 * Where to end a read from `position` on, of up to `length` bytes, that has to be decoded. Planes
 * that agree in their first digits need few others.
 */
uint64_t stripe_decoding_end(const struct stripe *stripe, const struct coder *coder,
                             uint64_t position, uint64_t length);

#endif
