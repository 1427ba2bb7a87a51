/* Reading from the shards. */
#ifndef FS_STRIPES_LOAD_H
#define FS_STRIPES_LOAD_H

#include "fs/stripes/private.h"

/* With no lock. As stripe_load(), into `bytes`, and block by block before it gives up. */
int stripe_read(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                uint64_t length, uint8_t *bytes, struct inline_guard *guard);

#endif
