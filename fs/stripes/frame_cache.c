/* A ring of expanded frames. */
#include "fs/stripes/frame_cache.h"

struct buffer *frame_cache_find(struct frame_cache *cache, const struct extent *extent)
{
    struct buffer *buffer = NULL;
    pthread_mutex_lock(&cache->lock);
    for (const struct cached_frame *at = cache->of; !buffer && at < cache->of + FRAMES_CACHED; at++)
        if (at->stripe == extent->stripe && at->position == extent->position &&
            at->size == extent->frame.size)
            buffer = buffer_hold(at->buffer);
    pthread_mutex_unlock(&cache->lock);
    return buffer;
}

static void replace_oldest(struct frame_cache *cache, struct cached_frame frame)
{
    pthread_mutex_lock(&cache->lock);
    struct cached_frame *oldest = &cache->of[cache->next++ % FRAMES_CACHED];
    struct buffer *old = oldest->buffer;
    *oldest = frame;
    pthread_mutex_unlock(&cache->lock);
    buffer_release(old);
}

void frame_cache_add(struct frame_cache *cache, const struct extent *extent, struct buffer *buffer)
{
    replace_oldest(cache, (struct cached_frame){extent->stripe, extent->position,
                                                extent->frame.size, buffer_hold(buffer)});
}

void frame_cache_drop(struct frame_cache *cache)
{
    for (unsigned i = 0; i < FRAMES_CACHED; i++)
        replace_oldest(cache, (struct cached_frame){0});
}
