/*
 * Reads ahead of sequential readers, across shards and stripes, so that all members work at once
 * and a degraded stripe is decoded once, not once a request. A stripe's bytes never change, so
 * nothing here can go stale.
 */
#ifndef FS_STRIPES_READAHEAD_H
#define FS_STRIPES_READAHEAD_H

#include "fs/base/buffer.h"
#include "fs/base/thread.h"
#include "fs/volume/volume.h"
#include "meta/extent.h"
#include "meta/stripe.h"

#define READAHEAD_STREAMS 16

/* A reader's way through a file or, for many small files, through a stripe. */
struct stream {
    uint64_t id;
    uint64_t next, run; /* where it is expected, and how far it has come */
    uint64_t planned;   /* windows reach to here */
    uint64_t used_at;
};

struct readahead {
    pthread_mutex_t lock; /* inside the volume's */
    pthread_cond_t loaded;
    struct pool pool;
    struct window *windows;
    uint64_t bytes;
    struct stream streams[READAHEAD_STREAMS], small_files;
};

int readahead_start(struct volume *volume);
void readahead_close(struct volume *volume);

/* With the volume's lock: an application reads this range of a file, or this whole small file. */
void readahead_follow(struct volume *volume, uint64_t inode, uint64_t offset, uint64_t length);
void readahead_follow_small(struct volume *volume, const struct stripe *stripe,
                            const struct extent *extent);

/*
 * With no lock. Lends as much of the start of the range as a window has, and returns how much.
 * Unless that is 0, release loan->buffer afterwards.
 */
uint64_t readahead_take(struct volume *volume, uint64_t stripe, uint64_t position, uint64_t length,
                        struct loan *loan);

/* With no lock: frees the windows that nobody is using. */
void readahead_drop(struct volume *volume);

#endif
