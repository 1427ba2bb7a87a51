/* The checksum of every format: XXH3-64, on the widest vectors that libxxhash finds. */
#ifndef META_HASH_H
#define META_HASH_H

#include <stddef.h>
#include <stdint.h>

#include "config.h"

#ifdef HAVE_XXH3_64BITS_WITHSEED_DISPATCH
#include <xxh_x86dispatch.h>
#else
#include <xxhash.h>
#endif

static inline uint64_t hash_bytes(const void *bytes, size_t length, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes, length, seed);
}

#endif
