/* Making changes durable, and giving back the space that they free. */
#ifndef FS_VOLUME_COMMIT_H
#define FS_VOLUME_COMMIT_H

#include "fs/base/thread.h"
#include "fs/members/shard_io.h"
#include "fs/volume/volume.h"
#include "meta/stripe.h"

struct shard_names {
    struct shard_name *names;
    size_t count, room;
};

/* A commit whose pages are sealed. It is written again until the mirrors have it. */
struct sealed_commit {
    bool pending;
    uint64_t changes; /* meta_changes() */
    size_t doomed;    /* so many of the doomed shards are free once it is durable */
    bool more;        /* it left work for the next */
};

struct commits {
    struct worker worker;
    uint64_t durable;          /* meta_changes() as of the last commit that was acknowledged */
    bool unfinished;           /* a commit is owed even if nothing has changed since */
    struct shard_names doomed; /* unnamed by the database, but not yet durably so */
    struct shard_names freed;  /* to be removed now */
    struct sealed_commit sealed;
    atomic_bool wanted;
    atomic_int failure; /* of the last commit, or 0 */

    /* The worker's own. */
    uint64_t seen_changes, dirty_since, quiet_since;
    bool tidy, troubled;
};

enum commit_depth {
    COMMIT_CHANGES,
    COMMIT_SEAL, /* and leaves nothing staged */
};

/* With the commit lock. */
int commit_locked(struct volume *volume, enum commit_depth depth);

/* Commits, and waits until all shards that are free have been removed. */
int commit_and_reclaim(struct volume *volume, enum commit_depth depth);

/* Shrinks the database and its logs to what they hold. */
int commit_tidy(struct volume *volume);

void commit_soon(struct volume *volume);

/* With the volume's lock: has these shards removed after the next commit. */
void commit_doom(struct volume *volume, struct shard_name name);
void commit_doom_nodes(struct volume *volume, const struct stripe *stripe, uint64_t nodes);

/* With the volume's lock: has the shards of a stripe that no row ever named removed. */
void commit_discard(struct volume *volume, const struct stripe *stripe);

uint64_t commit_round(void *context);

#endif
