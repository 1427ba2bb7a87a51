/* What the stripes' handle holds. */
#ifndef FS_STRIPES_PRIVATE_H
#define FS_STRIPES_PRIVATE_H

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/stripes/backoff.h"
#include "fs/stripes/frame_cache.h"
#include "fs/stripes/stripes.h"

struct writer {
    struct pool pool;
    struct draft *drafts; /* all, the compactor's too */
    struct draft *open;   /* takes the writes */
    struct draft *synced; /* with fsync_by_file: takes the bytes that must not wait for that one */
    uint64_t subchunk;    /* for the next stripe, within the limits; 0 unless data comes in bulk */
    unsigned entering;    /* so many keep writers out, while they work on the waiting bytes */
    bool flushing;        /* a commit waits for stripes, and no extent may name another meanwhile */
    bool held_up;         /* somebody waits for that */
    bool misjudged;       /* a stripe has turned out otherwise than the commit has it */
    atomic_bool seal_next;
    uint32_t serials;
    /* The first serial that was placed without each seat, or 0; since that count of admissions. */
    uint64_t first_without[VOLUME_MAX_MEMBERS], admissions;
};

struct packer {
    struct pool pool;
    bool started;
    struct backoff backoff;
    unsigned busy; /* threads that have let go of the lock to compress */
};

#define WAITING_BUCKETS 4096

struct waiting {
    struct waiting_file *oldest, *newest, *buckets[WAITING_BUCKETS];
    uint64_t weight; /* about how many rows it will change */
    uint64_t since;  /* when the first came that is in no sealed stripe; else 0 */
};

struct ledger {
    struct cohorts cohorts;
    uint64_t uncounted;              /* META_UNCOUNTED_FROM */
    atomic_uint_least64_t refilings; /* moves between cohorts for a change of live bytes */
};

struct space {
    uint64_t pending_files[VOLUME_MAX_MEMBERS];
    uint64_t closed;                       /* seats */
    const atomic_uint_least64_t *reserved; /* bytes that files have set aside */
    uint64_t
        unpromised; /* while there are any: space_available(), as of the last promise or review */
    bool nearly_full;
    bool answering, freed; /* somebody answers pleas for room; and the last answer */
    uint64_t answered;
};

struct freed_shard {
    struct shard_name name;
    uint64_t commit; /* the first that does not name it, once that is sealed */
};

struct frees {
    pthread_mutex_t removing; /* held over the I/O, and before the stripes' lock */
    /* First those to be removed now, then those that wait for a sealed commit, then the rest. */
    struct freed_shard *shards;
    size_t ready, sealed, count, room;
};

#define READAHEAD_STREAMS 16

/* A reader's way through a file or, for many small files, through a stripe. */
struct stream {
    uint64_t id;
    uint64_t next, run; /* where it is expected, and how far it has come */
    uint64_t planned;   /* windows reach to here */
    uint64_t distance;  /* and should reach so far beyond `next` */
    uint64_t used_at;
};

struct readahead {
    pthread_mutex_t lock; /* never held with the stripes', and before the journal's */
    pthread_cond_t loaded;
    struct pool pool;
    struct window *windows;
    uint64_t bytes;
    struct stream streams[READAHEAD_STREAMS], small_files;
};

struct stripes {
    struct members *members;
    const struct members_config *config;
    const struct standing *standing;
    struct journal *journal;
    uint64_t memory;
    bool fsync_by_file;
    atomic_int compression; /* changed with the lock */
    const struct stripe_sizes *sizes;
    struct budget budget;
    struct coders coders;
    struct readahead readahead;
    struct framer framer;
    struct frame_cache frames;
    struct stripe_needs needs;
    uint64_t sealed_at; /* stripes_upkeep()'s own */

    pthread_mutex_t lock;
    pthread_cond_t changed; /* a stripe was written, a commit let writers on, or space came back */
    struct stripe_totals totals;
    struct writer writer;
    struct packer packer;
    struct waiting waiting; /* changed with the journal's lock too, and read with either */
    struct ledger ledger;
    struct space space;
    struct frees frees;
};

static inline void stripes_lock(struct stripes *stripes)
{
    pthread_mutex_lock(&stripes->lock);
}

static inline void stripes_unlock(struct stripes *stripes)
{
    pthread_mutex_unlock(&stripes->lock);
}

#endif
