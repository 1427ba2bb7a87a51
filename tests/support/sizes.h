/* Sizes with which disks of 16 MiB get large stripes, and all decoding goes in slices. */
#ifndef TESTS_SUPPORT_SIZES_H
#define TESTS_SUPPORT_SIZES_H

#include "fs/base/numbers.h"
#include "fs/stripes/geometry.h"

/* A sub-chunk has several segments; a segment has several sub-chunks. */
static const struct stripe_sizes sizes_narrow = {32 * KIB, 256 * KIB, 8 * KIB, 64, 192 * KIB};
static const struct stripe_sizes sizes_wide = {32 * KIB, 256 * KIB, 128 * KIB, 64, 192 * KIB};

#endif
