/*
 * Shard files that stay open between small reads, which would otherwise spend a tenth of their time
 * opening them, or two round trips on a remote member. For jobs.
 */
#ifndef FS_MEMBERS_SHELF_H
#define FS_MEMBERS_SHELF_H

#include <pthread.h>

#include "fs/members/io.h"

#define SHELF_PLACES 64

/* Whoever takes one has it alone. */
struct shelved {
    uint64_t serial; /* 0 in an empty place */
    uint32_t node;
    int file;
    uint64_t clearings; /* of the shelf, before the file was opened */
};

struct shelf {
    pthread_mutex_t lock;
    uint64_t clearings;
    struct shelved places[SHELF_PLACES];
};

/* If `file` is negative, open the shard and set it. */
struct shelved shelf_take(struct shelf *shelf, uint64_t serial, uint32_t node);

/* Keeps the file, or closes it. */
void shelf_put(struct shelf *shelf, struct io *io, struct shelved shelved);

/*
 * Closes all files, also those that are put back later. Call it after replacing or removing a
 * shard, and now and then for what others may have done.
 */
void shelf_clear(struct shelf *shelf, struct io *io);

#endif
