/*
 * Everything that an open volume holds, for the folders of fs/ below the FUSE front.
 *
 * Locks, outermost first:
 *   sites.lock     looking at directories, and changing who the members are
 *   reclaim_lock   removing shards that a commit has freed
 *   commit_lock    all writing to labels and mirrors
 *   lock           the database, the stripes in memory, the ledger and the progress of tasks;
 *                  held over no I/O but the reading of a database page
 *   roster.lock    the members' states
 */
#ifndef FS_VOLUME_STATE_H
#define FS_VOLUME_STATE_H

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/base/thread.h"
#include "fs/healing/compactor.h"
#include "fs/healing/healer.h"
#include "fs/members/roster.h"
#include "fs/members/sites.h"
#include "fs/mirrors/mirrors.h"
#include "fs/stripes/coder.h"
#include "fs/stripes/ledger.h"
#include "fs/stripes/readahead.h"
#include "fs/stripes/space.h"
#include "fs/stripes/writer.h"
#include "fs/volume/access.h"
#include "fs/volume/commit.h"
#include "fs/volume/inode_numbers.h"
#include "fs/volume/task.h"

struct volume {
    struct volume_options options; /* its paths and patterns are valid only while it opens */
    uint64_t key;
    bool partly_loaded; /* the stripes could not all be read; only a read-only mount goes on */

    atomic_bool active;                  /* this mount has claimed a session, and may write */
    atomic_bool stopped;                 /* for good: a write had an uncertain outcome */
    char stop_reason[VOLUME_REASON_MAX]; /* under the roster's lock */
    atomic_bool unreaped;                /* a crash may have left inodes with no name */
    atomic_uint_least64_t last_use, last_change; /* by an application */

    struct sites sites;
    struct roster roster;
    struct coders coders;
    struct readahead readahead;

    pthread_mutex_t reclaim_lock, commit_lock;
    struct mirrors mirrors;

    pthread_mutex_t lock;
    pthread_cond_t changed; /* a stripe was written, a commit let writers on, or space came back */
    struct pages *pages;
    struct meta *meta;
    struct references *references;
    uint64_t changes_at_begin; /* of the current access */
    struct inode_numbers numbers;
    struct commits commits;
    struct writer writer;
    struct ledger ledger;
    struct space space;
    struct task tasks[TASK_KINDS];
    struct healer healer;
    struct compactor compactor;
};

/* The unit of all background delays. */
static inline uint64_t volume_tick(const struct volume *volume)
{
    return volume->options.look_ms * MILLISECOND;
}

static inline void volume_lock(struct volume *volume)
{
    pthread_mutex_lock(&volume->lock);
}

static inline void volume_unlock(struct volume *volume)
{
    pthread_mutex_unlock(&volume->lock);
}

/* A volume with no member, database or thread yet. */
struct volume *volume_new(const struct volume_options *options);
void volume_free(struct volume *volume);

/* The first half of volume_open(): it reads the volume, and neither writes nor starts threads. */
struct volume *volume_load(const struct volume_options *options, int *error, struct problem *why);

/* The second half, less the threads: it makes the volume writable, if it may be. */
void volume_start(struct volume *volume);

/* With the commit lock. Claims a session and brings the mirrors into step. */
int volume_activate(struct volume *volume);

/* Why the volume takes no writes, or NULL if it does. */
const char *volume_obstacle(struct volume *volume);

static inline bool volume_writable(struct volume *volume)
{
    return !volume_obstacle(volume);
}

/* Why it cannot make changes durable just now: an obstacle, or the last commit's failure. */
const char *volume_trouble(struct volume *volume);

/* With no lock: shortage_wait(), for as long as a member may hang. */
bool volume_outwait(struct volume *volume, int error, uint64_t *since);

/* Explains a command's failure by that obstacle, or by the errno. Returns the errno. */
int volume_refuse(struct volume *volume, int error, struct problem *why);

void volume_stop_writes(struct volume *volume, const char *reason);

/* May be called under any lock. */
void volume_event(struct volume *volume, enum event_kind kind, const char *member,
                  const char *format, ...) __attribute__((format(printf, 4, 5)));

/* As access_begin(), for the volume's own work, which healing need not yield to. */
int access_begin_background(struct volume *volume, enum access access);

/* For an access that has only read so far. It may let go of the lock, but has it in the end. */
int access_upgrade(struct volume *volume, enum access access);

#endif
