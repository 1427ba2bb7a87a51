/* What tests that run from a seed have in common. */
#ifndef TESTS_SUPPORT_SEED_H
#define TESTS_SUPPORT_SEED_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* SplitMix64: any seed is a good one. */
static inline uint64_t seed_next(uint64_t *seed)
{
    uint64_t value = *seed += 0x9e3779b97f4a7c15U;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9U;
    value = (value ^ value >> 27) * 0x94d049bb133111ebU;
    return value ^ value >> 31;
}

static inline size_t seed_below(uint64_t *seed, size_t limit)
{
    return limit ? seed_next(seed) % limit : 0;
}

static inline void seed_fill(uint64_t *seed, uint8_t *bytes, size_t length)
{
    uint64_t value;
    for (; length >= sizeof value; length -= sizeof value, bytes += sizeof value) {
        value = seed_next(seed);
        memcpy(bytes, &value, sizeof value);
    }
    value = seed_next(seed);
    memcpy(bytes, &value, length);
}

/* In runs of all lengths: most are text of few letters, and the others random. */
static inline void seed_fill_mixed(uint64_t *seed, uint8_t *bytes, size_t length)
{
    seed_fill(seed, bytes, length);
    for (size_t at = 0, run; at < length; at += run) {
        run = 1 + seed_below(seed, (size_t)1 << (10 + seed_below(seed, 10)));
        bool text = seed_below(seed, 4);
        for (size_t i = at; text && i < at + run && i < length; i++)
            bytes[i] = 'a' + bytes[i] % 8;
    }
}

/* Tests have no use for running on without memory. */
static inline void *must_have(void *memory)
{
    if (!memory)
        abort();
    return memory;
}

/* These use none of the functions that scarcity.h makes fail. The second gives zeros. */
static inline void *must_reserve(size_t size)
{
    return must_have(reallocarray(NULL, 1, size ? size : 1));
}

static inline void *must_allocate(size_t size)
{
    return memset(must_reserve(size), 0, size);
}

#endif
