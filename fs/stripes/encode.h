/* Makes a stripe's shards of its data. */
#ifndef FS_STRIPES_ENCODE_H
#define FS_STRIPES_ENCODE_H

#include "fs/stripes/private.h"

/*
 * With no lock. The buffer has room for the parity after the data. Marks the shards that could not
 * be made durable as bad, and fails if they are more than r or not all in `may_lack`.
 */
int encode_and_store(struct stripes *stripes, struct stripe *stripe, struct buffer *data,
                     uint64_t may_lack);

#endif
