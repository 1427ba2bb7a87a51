/* Keeps the descriptors of shard files between reads. */
#include "fs/members/fd_cache.h"

#include <string.h>

/* Handles are given out lowest first, so this bounds how many all caches keep together. */
#define KEPT_BELOW 512
#define WAYS 4 /* several readers of one shard each need a descriptor */

/* Among the places for a serial, the one that has `wanted`, or else the last. */
static struct cached_fd *find(struct fd_cache *cache, uint64_t serial, uint64_t wanted,
                              uint32_t node)
{
    struct cached_fd *place = NULL;
    for (unsigned way = WAYS; way--;) {
        place = &cache->places[(serial + way * FD_CACHE_SLOTS / WAYS) % FD_CACHE_SLOTS];
        if (place->serial == wanted && (!wanted || place->node == node))
            break;
    }
    return place;
}

struct cached_fd fd_cache_take(struct fd_cache *cache, uint64_t serial, uint32_t node)
{
    pthread_mutex_lock(&cache->lock);
    struct cached_fd *place = find(cache, serial, serial, node);
    struct cached_fd taken = {serial, node, -1, cache->clearings};
    if (place->serial && place->serial == serial && place->node == node) {
        taken.file = place->file;
        place->serial = 0;
    }
    pthread_mutex_unlock(&cache->lock);
    return taken;
}

void fd_cache_put(struct fd_cache *cache, struct io *io, struct cached_fd cached)
{
    int spare = cached.file;
    pthread_mutex_lock(&cache->lock);
    struct cached_fd *place = find(cache, cached.serial, 0, 0);
    if (cached.serial && cached.clearings == cache->clearings && cached.file < KEPT_BELOW) {
        spare = place->serial ? place->file : -1;
        *place = cached;
    }
    pthread_mutex_unlock(&cache->lock);
    if (spare >= 0)
        io->close(io, spare);
}

void fd_cache_clear(struct fd_cache *cache, struct io *io)
{
    struct cached_fd places[FD_CACHE_SLOTS];
    pthread_mutex_lock(&cache->lock);
    cache->clearings++;
    memcpy(places, cache->places, sizeof places);
    memset(cache->places, 0, sizeof places);
    pthread_mutex_unlock(&cache->lock);
    for (size_t i = 0; i < FD_CACHE_SLOTS; i++)
        if (places[i].serial)
            io->close(io, places[i].file);
}
