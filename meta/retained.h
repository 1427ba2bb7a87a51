/*
 * The retained table: the first bytes of stripes that were sealed with shards lacking. Those bytes
 * had been acknowledged on the mirrors, and stay there until their stripe is as safe.
 */
#ifndef META_RETAINED_H
#define META_RETAINED_H

#include <stddef.h>

#include "meta/meta.h"

int retained_put(struct meta *meta, uint64_t stripe, const uint8_t *bytes, size_t length);
int retained_delete(struct meta *meta, uint64_t stripe);

/* 1 if some bytes of the stripe are retained, else 0. */
int retained_any(struct meta *meta, uint64_t stripe);

/* -ENODATA unless the whole range is there. */
int retained_read(struct meta *meta, uint64_t stripe, uint64_t position, size_t length,
                  uint8_t *bytes);

#endif
