/* A frame gives back its bytes. An edited one, or any other input, gives them or EIO, in bounds. */
#include "fs/stripes/frame.h"

#include <errno.h>

#include "tests/fuzz/fuzz.h"

static struct framer framer = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* Both buffers are exactly as long as the frame says. */
static int expand(const uint8_t *packed, struct frame frame, const uint8_t *wanted)
{
    uint8_t *copy = fuzz_copy(packed, frame.stored), *bytes = must_reserve(frame.size);
    int error = frame_expand(&framer, &frame, copy, bytes);
    assert(error ? error == -EIO : !wanted || memcmp(bytes, wanted, frame.size) == 0);
    free(copy);
    free(bytes);
    return error;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t bytes[FRAME_MAX_SIZE], packed[FRAME_MAX_SIZE];
    if (size < 4)
        return 0;
    uint32_t length = 1 + (data[0] | data[1] << 8) * (data[2] < 8 ? 2 : 1) / (data[2] < 8 ? 1 : 16);
    memcpy(packed, "\x28\xb5\x2f\xfd", 4);
    memcpy(packed + 4, data + 4, size - 4);
    expand(data, (struct frame){(uint32_t)size, length, 0}, NULL);
    expand(packed, (struct frame){(uint32_t)size, length, 0}, NULL);

    seed_fill_mixed(&(uint64_t){data[3]}, bytes, length);
    frame_may_shrink(bytes, length);
    struct frame frame = {frame_compress(&framer, 1 + data[3] % 5, bytes, length, packed), length,
                          0};
    if (!frame.stored)
        return 0;
    assert(frame.stored <= length - length / 8 && expand(packed, frame, bytes) == 0);
    assert(expand(packed, (struct frame){frame.stored, length - 1, 0}, NULL));
    assert(expand(packed, (struct frame){frame.stored - 1, length, 0}, NULL));
    fuzz_edit(packed, frame.stored, data + 4, size - 4);
    expand(packed, frame, NULL);
    return 0;
}
