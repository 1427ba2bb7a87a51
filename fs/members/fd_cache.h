/*
 * Shard files that stay open between small reads, which would otherwise spend a tenth of their time
 * opening them, or two round trips on a remote member. For jobs.
 */
#ifndef FS_MEMBERS_FD_CACHE_H
#define FS_MEMBERS_FD_CACHE_H

#include <pthread.h>

#include "fs/members/io.h"

#define FD_CACHE_SLOTS 64

/* Whoever takes one has it alone. */
struct cached_fd {
    uint64_t serial; /* 0 in an empty place */
    uint32_t node;
    int file;
    uint64_t clearings; /* of the cache, before the file was opened */
};

struct fd_cache {
    pthread_mutex_t lock;
    uint64_t clearings;
    struct cached_fd places[FD_CACHE_SLOTS];
};

/* If `file` is negative, open the shard and set it. */
struct cached_fd fd_cache_take(struct fd_cache *cache, uint64_t serial, uint32_t node);

/* Keeps the file, or closes it. */
void fd_cache_put(struct fd_cache *cache, struct io *io, struct cached_fd cached);

/*
 * Closes all files, also those that are put back later. Call it after replacing or removing a
 * shard, and now and then for what others may have done.
 */
void fd_cache_clear(struct fd_cache *cache, struct io *io);

#endif
