/* The calls of libzstd, and the guess that saves most of those that would be in vain. */
#include "fs/stripes/frame.h"

#include "meta/bytes.h"
#include <errno.h>
#include <zstd.h>

#define LEAST_SIZE 256
#define SPOTS 32
#define SPOT_BYTES 32

static void *take_idle(struct framer *framer, struct idle_contexts *idle)
{
    pthread_mutex_lock(&framer->lock);
    void *context = idle->count ? idle->of[--idle->count] : NULL;
    pthread_mutex_unlock(&framer->lock);
    return context;
}

static bool keep_idle(struct framer *framer, struct idle_contexts *idle, void *context)
{
    pthread_mutex_lock(&framer->lock);
    bool kept = idle->count < FRAME_IDLE_CONTEXTS;
    if (kept)
        idle->of[idle->count++] = context;
    pthread_mutex_unlock(&framer->lock);
    return kept;
}

void framer_free_idle(struct framer *framer)
{
    for (void *context; (context = take_idle(framer, &framer->compressing));)
        ZSTD_freeCCtx(context);
    for (void *context; (context = take_idle(framer, &framer->expanding));)
        ZSTD_freeDCtx(context);
}

/* Of all pairs of random bytes, one in 256 are equal. A sample with a third more is not random. */
bool frame_may_shrink(const uint8_t *bytes, size_t size)
{
    if (size < LEAST_SIZE)
        return false;
    size_t spots = size / SPOT_BYTES < SPOTS ? size / SPOT_BYTES : SPOTS, equal = 0;
    uint16_t seen[256] = {0};
    for (size_t spot = 0, stretch = size / spots; spot < spots; spot++) {
        /* Each elsewhere in its stretch, for data may have a period. */
        size_t at = stretch * spot + (stretch - SPOT_BYTES) * (spot * 13 % SPOTS) / SPOTS;
        for (size_t i = 0; i < SPOT_BYTES; i++)
            equal += seen[bytes[at + i]]++;
    }
    size_t sample = spots * SPOT_BYTES, pairs = sample * (sample - 1) / 2;
    return equal * 256 * 3 > pairs * 4;
}

uint32_t frame_compress(struct framer *framer, int level, const uint8_t *bytes, size_t size,
                        uint8_t *packed)
{
    ZSTD_CCtx *context = take_idle(framer, &framer->compressing);
    if (!context && !(context = ZSTD_createCCtx()))
        return 0;
    ZSTD_CCtx_reset(context, ZSTD_reset_session_only);
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
    size_t stored = ZSTD_compress2(context, packed, size - size / 8, bytes, size);
    if (!keep_idle(framer, &framer->compressing, context))
        ZSTD_freeCCtx(context);
    return ZSTD_isError(stored) ? 0 : (uint32_t)stored;
}

/* In one call libzstd allocates no window, whatever the frame's head asks for. */
int frame_expand(struct framer *framer, const struct frame *frame, const uint8_t *packed,
                 uint8_t *bytes)
{
    /* It would hand other magic numbers to the decoders of its old formats, which do. */
    if (frame->stored < sizeof(uint32_t) || load32(packed) != ZSTD_MAGICNUMBER ||
        ZSTD_findFrameCompressedSize(packed, frame->stored) != frame->stored)
        return -EIO;
    ZSTD_DCtx *context = take_idle(framer, &framer->expanding);
    if (!context && !(context = ZSTD_createDCtx()))
        return -ENOMEM;
    size_t size = ZSTD_decompressDCtx(context, bytes, frame->size, packed, frame->stored);
    if (!keep_idle(framer, &framer->expanding, context))
        ZSTD_freeDCtx(context);
    return size == frame->size ? 0 : -EIO;
}
