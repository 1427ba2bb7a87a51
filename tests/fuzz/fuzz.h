/* What the libFuzzer targets share. tests/fuzz/run builds and runs them. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <assert.h>
#include <string.h>

#include "tests/support/seed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* An exact copy on the heap, so that ASan sees a read past its end. */
static inline uint8_t *fuzz_copy(const void *bytes, size_t length)
{
    return memcpy(must_have(malloc(length ? length : 1)), bytes, length);
}

/*
 * Takes the input as edits to a valid sample, each a 16-bit offset and a byte. Even the empty input
 * then gets deep into the parser, and no binary corpus is needed.
 */
static inline void fuzz_edit(uint8_t *sample, size_t length, const uint8_t *data, size_t size)
{
    for (; size >= 3; data += 3, size -= 3)
        sample[(size_t)(data[0] | data[1] << 8) % length] = data[2];
}

#endif
