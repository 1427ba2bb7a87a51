/* Sizes, and sets of up to 64 seats or nodes as bits. */
#ifndef FS_BASE_NUMBERS_H
#define FS_BASE_NUMBERS_H

#include <stdbool.h>
#include <stdint.h>

#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)

#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t most(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t clamp(uint64_t value, uint64_t low, uint64_t high)
{
    return most(low, least(value, high));
}

/* a - b, but not below zero. */
static inline uint64_t less(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

static inline uint64_t round_down(uint64_t value, uint64_t unit)
{
    return value - value % unit;
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return round_down(value + unit - 1, unit);
}

static inline uint64_t bit(unsigned index)
{
    return index < 64 ? (uint64_t)1 << index : 0;
}

static inline bool has(uint64_t set, unsigned index)
{
    return set >> index & 1;
}

static inline unsigned count_of(uint64_t set)
{
    return (unsigned)__builtin_popcountll(set);
}

/* The first index in the set that is at least `from`, or 64. */
static inline unsigned next_in(uint64_t set, unsigned from)
{
    return from < 64 && set >> from ? from + (unsigned)__builtin_ctzll(set >> from) : 64;
}

/* `set` is evaluated again at each step. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `index` is the name being declared */
#define FOR_EACH(index, set) for (unsigned index = 0; (index = next_in(set, index)) < 64; index++)

/* Of a result that may also be a count or a kind of success. */
static inline int error_of(int result)
{
    return result < 0 ? result : 0;
}

#endif
