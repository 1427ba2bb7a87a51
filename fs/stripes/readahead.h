/*
 * Reads ahead of sequential readers, across shards and stripes, so that all members work at once
 * and a degraded stripe is decoded once, not once a request. A stripe's bytes never change, so
 * nothing here can go stale. With no lock.
 */
#ifndef FS_STRIPES_READAHEAD_H
#define FS_STRIPES_READAHEAD_H

#include "fs/stripes/private.h"

int readahead_start(struct stripes *stripes);
void readahead_close(struct stripes *stripes);

/*
 * Lends as much of the start of the range as a window has, and returns how much. Unless that is 0,
 * release loan->buffer afterwards.
 */
uint64_t readahead_take(struct stripes *stripes, uint64_t stripe, uint64_t position,
                        uint64_t length, struct loan *loan);

/* Frees the windows that nobody is using. */
void readahead_drop(struct stripes *stripes);

#endif
