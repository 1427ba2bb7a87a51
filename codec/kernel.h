/* The one operation on bulk data: a small matrix times a column of byte ranges. */
#ifndef CLRGC_KERNEL_H
#define CLRGC_KERNEL_H

#include "codec/clrgc.h"

#define KERNEL_CACHE_LINE 64
#define KERNEL_MAX_ROWS 8
#define KERNEL_TABLE_BYTES 32

/* No output may overlap an input or another output. */
struct kernel_job {
    size_t rows, columns; /* at least one of each */
    const uint8_t *cells; /* row-major */
    uint8_t **inputs, **outputs;
    size_t length; /* less than 2 GiB */
    void *tables;  /* room to work in: KERNEL_TABLE_BYTES a cell, aligned for uint64_t */
};

struct kernel {
    void (*multiply)(const struct kernel_job *job);
};

/* -EINVAL for an unknown value, -ENOTSUP for a kernel that this CPU lacks. */
int kernel_choose(enum clrgc_kernel name, const struct kernel **kernel);

/* NULL if this CPU lacks it, or if it fails its self-test. */
const struct kernel *kernel_gfni_avx512(void);
const struct kernel *kernel_gfni_avx2(void);

#endif
