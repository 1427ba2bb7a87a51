/*
 * The shards that are being written to a disk under another name. They stay open from job to job,
 * since a write that fails late is reported only to a descriptor that was open then. For jobs.
 */
#ifndef FS_MEMBERS_PARTIALS_H
#define FS_MEMBERS_PARTIALS_H

#include <pthread.h>

#include "fs/members/io.h"

/* From malloc(), as its heads are. */
struct partial {
    uint64_t serial;
    uint32_t node;
    int file;
    uint8_t *heads; /* NULL once they are written, and the file is whole */
    struct partial *next;
};

struct partials {
    pthread_mutex_t lock;
    struct partial *first;
};

/* Whoever takes one has it alone, until it is put back or closed. NULL if there is none. */
struct partial *partials_take(struct partials *partials, uint64_t serial, uint32_t node);
void partials_put(struct partials *partials, struct partial *partial);

/* Frees it too. It may be NULL. */
void partial_close(struct io *io, struct partial *partial);

/* When no job is left. */
void partials_close(struct partials *partials, struct io *io);

#endif
