/*
 * Floor 2: the metadata database, its transactions, and the mirrors that make them durable. It
 * knows nothing of what the rows mean.
 *
 * Any thread may call anything that does not say otherwise. Functions return 0 or a negative errno.
 * Its lock guards the database, and is held over no I/O but the reading of a page. It comes after
 * the locks of the floors above, so none of those may be held while waiting for a commit.
 */
#ifndef FS_JOURNAL_JOURNAL_H
#define FS_JOURNAL_JOURNAL_H

#include "fs/members/members.h"
#include "meta/meta.h"

struct journal;

/* The one way up. Both are called with the write lock alone. */
struct journal_listener {
    void *context;
    /* Makes what the rows name durable, and ends, unless it fails, with journal_seal(). */
    int (*before_commit)(void *context);
    /* The commit that was sealed last is durable. */
    void (*after_durable)(void *context);
};

/* Making and ending it. One thread at a time. It listens to the members, which must outlive it. */

/* For members that were just founded. The first commit makes the volume. */
int journal_create(struct members *members, struct journal **created);

/* Reads the mirrors, and writes nothing. With `rescue`, one that lacks commits will do. */
int journal_load(struct members *members, uint64_t cache_bytes, bool rescue,
                 struct journal **loaded, struct problem *why);

void journal_free(struct journal *journal);
void journal_listen(struct journal *journal, struct journal_listener listener);

/* Transactions. */

enum access {
    ACCESS_READ,
    ACCESS_NOTE,   /* as ACCESS_FREE, but also in memory alone while the volume takes no writes */
    ACCESS_FREE,   /* deletes, or keeps the database at its size: it works on a full volume */
    ACCESS_CHANGE, /* may grow it by chance: on a full volume it works until that adds up */
    ACCESS_GROW,
};

#define JOURNAL_CROWDED 1
#define JOURNAL_MAX_STEP 32

/*
 * Takes the lock, or fails without it: -EROFS, -ENOSPC, -EIO, or JOURNAL_CROWDED if a commit must
 * come first. All that is changed until journal_end() lands in one commit. Check first and change
 * afterwards, for there is no rollback, and take no more than journal_step() extents at a time.
 */
int journal_try_begin(struct journal *journal, enum access access, struct meta **meta);

/* With no lock. The same, but it commits where it must. */
int journal_begin(struct journal *journal, enum access access, struct meta **meta);

/* Unlocks and returns `result`. An error after a change stops the volume: half is never kept. */
int journal_end(struct journal *journal, int result);

/* Fewer where the commits must be small. */
int journal_step(struct journal *journal);

/* For reading, and for changes that are bounded by other means. */
struct meta *journal_lock(struct journal *journal);
void journal_unlock(struct journal *journal);

/* With the lock: meta_changes() as of the last commit that was acknowledged. */
uint64_t journal_durable_changes(struct journal *journal);

/* Commits. Unless noted, with no lock. */

/* Makes every change so far durable: this is fsync. */
int journal_commit(struct journal *journal);

/* With the write lock. Also does what is owed though no row has changed. */
int journal_commit_locked(struct journal *journal);

/* For the listener, with the lock. With `more`, another commit follows at once. */
int journal_seal(struct journal *journal, bool more);

/* With any locks: has the listener called by the next commit; has that commit start now. */
void journal_owe(struct journal *journal);
void journal_commit_soon(struct journal *journal);

/* Shrinks the database and its logs to what they hold. */
int journal_tidy(struct journal *journal);

/* Why it cannot make changes durable just now: an obstacle, or the last commit's failure. */
const char *journal_trouble(struct journal *journal);

/* Rung when journal_upkeep() or the listener's floor has work. */
struct wakeup *journal_wakeup(struct journal *journal);

/*
 * For one thread, at least four times in `commit_time`: commits what has waited that long, and
 * tidies. Returns for how long there has been nothing to commit.
 */
uint64_t journal_upkeep(struct journal *journal, uint64_t commit_time);

/* Space. With any locks. */

struct journal_usage {
    uint64_t pages, stored_pages; /* of the database, and in the mirrors' files */
    uint64_t logs[VOLUME_MAX_MEMBERS];
    bool unfinished; /* the last commit failed, or left work for the next */
};

void journal_usage(struct journal *journal, struct journal_usage *usage);

/* The floor above shares out the space, and sets these. Until then there is room for anything. */
struct journal_limits {
    atomic_uint_least64_t log;    /* bytes in the log before a checkpoint */
    atomic_uint_least64_t commit; /* bytes of changes in one: the same, unless the log lacks room */
    atomic_uint_least64_t grow_pages, change_pages; /* for ACCESS_GROW and ACCESS_CHANGE */
};

struct journal_limits *journal_limits(struct journal *journal);

/* Applications, to which background work yields. With any locks. */

void journal_note_use(struct journal *journal, bool changing);
uint64_t journal_last_use(struct journal *journal);
uint64_t journal_last_change(struct journal *journal);
bool journal_is_busy(struct journal *journal);

/* With no lock, after work that began at `start`: leaves most of the time to applications. */
void journal_yield(struct journal *journal, struct worker *worker, uint64_t start);

/* Mirrors. */

/* These with any locks. A change made while none is readable may hold up every call. */
bool mirrors_are_readable(struct journal *journal);
unsigned mirrors_wanted(struct journal *journal);
bool mirrors_need_maintenance(struct journal *journal);
bool mirrors_have_lost_pages(struct journal *journal);
/* Has all pages compared soon. */
void mirrors_suspect(struct journal *journal);

/* These with no lock, one at a time. They end early when the worker stops. */

/* Makes, mends and retires mirrors until there are as many good ones as wanted. */
int mirrors_maintain(struct journal *journal, struct worker *worker);

/* Mends nothing. Notes the seats that differ from the best, or that the mount could not use. */
int mirrors_check(struct journal *journal, uint64_t *faulty, uint64_t *lost_pages);

/* Removes the files of former mirrors, unless there are too few current ones. */
void mirrors_clear(struct journal *journal, uint64_t seats);

#endif
