/*
 * libclrgc: regenerating codes over GF(2^8).
 *
 * A stripe has n nodes of alpha sub-chunks each. Sub-chunk s of node i has the index
 * i * alpha + s. Every equation holds for each byte position on its own, so a plan runs as well on
 * the same byte range of every sub-chunk as on whole ones.
 *
 * Errors: functions return 0 or a negative errno, and never abort or print. Any of them may
 * give -EINVAL for a bad argument, and any that makes or runs something -ENOMEM.
 * Threads: a code and its plans may be used by any number of threads at once.
 * Ownership: the caller owns all buffers, and releases every plan before it frees the code.
 */
#ifndef CLRGC_H
#define CLRGC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum clrgc_family {
    CLRGC_RGC = 1,
    CLRGC_MSR = 2,
};

enum clrgc_kernel {
    CLRGC_KERNEL_AUTO, /* the fastest that this CPU runs */
    CLRGC_KERNEL_ISAL,
    CLRGC_KERNEL_GFNI,      /* on the widest vectors that this CPU has */
    CLRGC_KERNEL_GFNI_AVX2, /* on 256-bit vectors */
};

/* Any k of n nodes give the data; any d rebuild one more. */
struct clrgc_layout {
    enum clrgc_family family;
    unsigned n, k, d;
};

struct clrgc_shape {
    unsigned alpha;        /* sub-chunks in a node */
    unsigned beta;         /* alpha / (d - k + 1) */
    unsigned data;         /* data sub-chunks in a stripe */
    unsigned repair_reads; /* sub-chunks read to rebuild the dearest node from its best helpers */
};

struct clrgc_code;
struct clrgc_plan;

/* "rgc" or "msr"; NULL for any other value. */
const char *clrgc_family_name(enum clrgc_family family);

/* Cheap. On -EINVAL, *why (if why is not NULL) is a static phrase that names the broken limit. */
int clrgc_layout_shape(const struct clrgc_layout *layout, struct clrgc_shape *shape,
                       const char **why);

/* -EINVAL for a bad layout, -ENOTSUP for a kernel that this CPU lacks. */
int clrgc_code_new(const struct clrgc_layout *layout, enum clrgc_kernel kernel,
                   struct clrgc_code **code);

/* NULL is ignored. */
void clrgc_code_free(struct clrgc_code *code);

/* The indices of the shape.data sub-chunks that hold the data, in order. They ascend. */
const uint32_t *clrgc_data_indices(const struct clrgc_code *code);

/* Reads the data sub-chunks and writes all the others. */
int clrgc_plan_encode(struct clrgc_code *code, struct clrgc_plan **plan);

/* The cost of a node that cannot be read. */
#define CLRGC_ABSENT UINT32_MAX

/*
 * Plans to compute `count` sub-chunks, whose indices ascend and lie in absent nodes. costs[i] is
 * the price of reading one sub-chunk of node i: 0 if the caller has the node anyway. The plan is
 * the cheapest that the planner finds; among equals it reads the lower nodes.
 * -ENODATA if something is wanted and fewer than k nodes are present.
 */
int clrgc_plan_recover(struct clrgc_code *code, const uint32_t *costs, const uint32_t *wanted,
                       size_t count, struct clrgc_plan **plan);

/* The ascending indices of the sub-chunks that the plan reads. */
const uint32_t *clrgc_plan_reads(const struct clrgc_plan *plan, size_t *count);

/*
 * subchunks[] has n * alpha entries. Those that the plan reads or was asked for point to `length`
 * bytes, of any alignment; the others are ignored. Only the wanted ones are written, and none of
 * those may overlap another entry that the plan uses.
 */
int clrgc_plan_run(const struct clrgc_plan *plan, uint8_t *const *subchunks, size_t length);

/* Once for each plan obtained, even if two calls gave the same one. NULL is ignored. */
void clrgc_plan_release(struct clrgc_plan *plan);

#ifdef __cplusplus
}
#endif

#endif
