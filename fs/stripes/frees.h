/* Removing shards, once no commit that a crash could go back to names them. */
#ifndef FS_STRIPES_FREES_H
#define FS_STRIPES_FREES_H

#include "fs/stripes/private.h"

/* These two with the stripes' lock. Shards go after the next commit or, if never named, now. */
void frees_defer(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes);
void frees_discard(struct stripes *stripes, const struct stripe *stripe);

/* With the stripes' lock: those deferred so far wait for that commit. */
void frees_seal(struct frees *frees, uint64_t commit);

/* The journal's after_durable(). */
void frees_release(void *context, uint64_t commit);

/* With no lock. Removes some of those that are ready, and returns whether more are left. */
bool frees_remove_some(struct stripes *stripes);

#endif
