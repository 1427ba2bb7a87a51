/* Compresses bytes into frames, and expands those. Any thread may call anything. */
#ifndef FS_STRIPES_FRAME_H
#define FS_STRIPES_FRAME_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

#include "meta/extent_fields.h"

#define FRAME_IDLE_CONTEXTS 8

/* libzstd's contexts, which cost more to make than a small frame does. */
struct framer {
    pthread_mutex_t lock;
    struct idle_contexts {
        unsigned count;
        void *of[FRAME_IDLE_CONTEXTS];
    } compressing, expanding;
};

void framer_free_idle(struct framer *framer);

/* From a small sample: false for bytes that are too few, or that look random. */
bool frame_may_shrink(const uint8_t *bytes, size_t size);

/*
 * Of up to FRAME_MAX_SIZE bytes. `packed` has room for as many. Returns the frame's length, or 0 if
 * that would not save an eighth, or memory is short.
 */
uint32_t frame_compress(struct framer *framer, int level, const uint8_t *bytes, size_t size,
                        uint8_t *packed);

/* Writes frame->size bytes at most. -EIO unless `packed` is one sound frame of just so many. */
int frame_expand(struct framer *framer, const struct frame *frame, const uint8_t *packed,
                 uint8_t *bytes);

#endif
