/*
 * Bytes that were read ahead, across shards and stripes, so that all members work at once and a
 * degraded stripe is decoded once, not once a request. A stripe's bytes never change, so nothing
 * here can go stale. With no lock, unless noted.
 */
#ifndef FS_STRIPES_WINDOWS_H
#define FS_STRIPES_WINDOWS_H

#include "fs/stripes/private.h"

#define FORGOTTEN_AFTER SECOND
#define WINDOW_MAX_PARTS 65536

int windows_start(struct stripes *stripes);
void windows_close(struct stripes *stripes);

/* These three with the read-ahead's lock. */
uint64_t windows_room(struct stripes *stripes);

/* Each returns how many bytes from the start on are now in a window: 0 if the budget is spent. */
uint64_t window_open(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                     uint64_t length);
uint64_t window_open_scattered(struct stripes *stripes, uint64_t inode, uint64_t start,
                               uint64_t length);

/*
 * Lends as much of the start of the extent as a window has, and returns how much. Unless that is 0,
 * release loan->buffer afterwards.
 */
uint64_t windows_take(struct stripes *stripes, const struct extent *extent, struct loan *loan);

/* Frees the windows that nobody is using. */
void windows_drop(struct stripes *stripes);

#endif
