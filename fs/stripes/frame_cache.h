/*
 * The last few frames that were read in part, expanded. A stripe's bytes never change, so nothing
 * here can go stale. With any locks.
 */
#ifndef FS_STRIPES_FRAME_CACHE_H
#define FS_STRIPES_FRAME_CACHE_H

#include <pthread.h>

#include "fs/base/buffer.h"
#include "meta/extent_fields.h"

#define FRAMES_CACHED 16

struct frame_cache {
    pthread_mutex_t lock;
    unsigned next;
    struct cached_frame {
        uint64_t stripe, position;
        uint32_t size;
        struct buffer *buffer;
    } of[FRAMES_CACHED];
};

/* The extent's frame, to be released; or NULL. */
struct buffer *frame_cache_find(struct frame_cache *cache, const struct extent *extent);

/* Takes a reference of its own. */
void frame_cache_add(struct frame_cache *cache, const struct extent *extent, struct buffer *buffer);
void frame_cache_drop(struct frame_cache *cache);

#endif
