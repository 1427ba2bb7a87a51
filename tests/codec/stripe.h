/* An encoded stripe for the codec's tests, and recovery from it that is checked byte for byte. */
#ifndef TESTS_CODEC_STRIPE_H
#define TESTS_CODEC_STRIPE_H

#include "codec/clrgc.h"
#include "fs/base/numbers.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define STRIPE_MAX_NODES 255
#define STRIPE_SEED 20170625

/* For a format string and its arguments. */
#define LAYOUT_FORMAT "%s (%u,%u,%u)"
#define LAYOUT_FIELDS(layout) clrgc_family_name((layout).family), (layout).n, (layout).k, (layout).d

struct stripe {
    struct clrgc_layout layout;
    struct clrgc_shape shape;
    struct clrgc_code *code;
    size_t subchunks, length;
    uint8_t *bytes;
};

struct stripe_reads {
    size_t total;
    size_t by_node[STRIPE_MAX_NODES];
};

extern const enum clrgc_kernel stripe_kernels[3];

/* Random data, encoded. False, with nothing to free, if this CPU lacks the kernel. */
bool stripe_open_with(struct stripe *stripe, struct clrgc_layout layout, enum clrgc_kernel kernel,
                      size_t length);
void stripe_open(struct stripe *stripe, struct clrgc_layout layout);
void stripe_close(struct stripe *stripe);

uint8_t *stripe_subchunk(const struct stripe *stripe, size_t index);
void stripe_encode(struct stripe *stripe);

/*
 * Runs a recovery plan with nothing to read but what it says that it reads. Returns NULL, or what
 * went wrong. It does not call cmocka, so any thread may use it.
 */
const char *stripe_try(const struct stripe *stripe, const uint32_t *costs, const uint32_t *wanted,
                       size_t count, struct stripe_reads *reads);

/* These fail the test, and print the request, if stripe_try() finds fault. */
struct stripe_reads stripe_recover(const struct stripe *stripe, const uint32_t *costs,
                                   const uint32_t *wanted, size_t count);
struct stripe_reads stripe_rebuild(const struct stripe *stripe, const uint32_t *costs,
                                   unsigned node);
struct stripe_reads stripe_rebuild_absent(const struct stripe *stripe, const uint32_t *costs);

/* Every node costs `cost`, but those among the first 32 whose bit is set are absent. */
void stripe_set_costs(uint32_t costs[STRIPE_MAX_NODES], uint32_t cost, uint32_t absent);

/* Makes `count` more of the n nodes absent, and returns the last of them. */
unsigned stripe_lose(uint32_t *costs, unsigned n, unsigned count, uint64_t *seed);

#endif
