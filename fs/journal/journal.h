/*
 * Floor 2: the metadata database, its transactions, and the mirrors that make them durable. It
 * knows nothing of what the rows mean.
 *
 * Any thread may call anything that does not say otherwise. Functions return 0 or a negative errno.
 * Its lock guards the database. Outside an attempt it is held while a page is read. It comes after
 * the locks of the floors above, so none of those may be held while waiting for a commit.
 */
#ifndef FS_JOURNAL_JOURNAL_H
#define FS_JOURNAL_JOURNAL_H

#include <errno.h>

#include "fs/members/members.h"
#include "meta/meta.h"

struct journal;

/* The one way up. Both are called with the write lock alone. */
struct journal_listener {
    void *context;
    /* Makes what the rows name durable, and ends, unless it fails, with journal_seal(). */
    int (*before_commit)(void *context);
    /* No mirror that the labels name, the trailing one included, can go back before that commit. */
    void (*after_durable)(void *context, uint64_t commit);
};

/* Making and ending it. One thread at a time. It listens to the members, which must outlive it. */

/* For members that were just founded. The first commit makes the volume. */
int journal_create(struct members *members, struct journal **created);

/* What will do where the current mirrors do not. */
enum journal_fallback {
    FALLBACK_NONE,
    FALLBACK_TRAILING, /* the trailing mirror, which a session then makes the current one */
    FALLBACK_ANY,      /* or else one that lacks commits */
};

/* Reads the mirrors, and writes nothing. */
int journal_load(struct members *members, uint64_t cache_bytes, enum journal_fallback fallback,
                 struct journal **loaded, struct problem *why);

void journal_free(struct journal *journal);
void journal_listen(struct journal *journal, struct journal_listener listener);

/* After the last commit, with no lock: tidies, and has the labels say that all is sound. */
void journal_close(struct journal *journal);

/* If it fell back on the trailing mirror: what is lost, as a sentence. Else NULL. */
const char *journal_fallen_back(struct journal *journal);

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
/* An extent's row, its place in the index and its stripe's row may each be on a page of its own. */
#define JOURNAL_EXTENT_BYTES (4 * PAGE_BYTES)

/*
 * Takes the lock, or fails without it: -EROFS, -ENOSPC, -EIO, or JOURNAL_CROWDED if a commit must
 * come first. All that is changed until journal_end() lands in one commit. Check first and change
 * afterwards, for a failure is not undone, and take no more than journal_step() extents at a time.
 */
int journal_try_begin(struct journal *journal, enum access access, struct meta **meta);

/* With the lock: whether it would pass as far as the space goes. */
bool journal_has_room(struct journal *journal, enum access access);

/* With no lock. The same, but it commits where it must. */
int journal_begin(struct journal *journal, enum access access, struct meta **meta);

/* Unlocks and returns `result`. An error after a change stops the volume: half is never kept. */
int journal_end(struct journal *journal, int result);

/* Fewer where the commits must be small. */
int journal_step(struct journal *journal);

/* For reading, and for changes that are bounded by other means. */
struct meta *journal_lock(struct journal *journal);
void journal_unlock(struct journal *journal);

/*
 * Attempts, which hold no lock while a disk is read. From journal_attempt() on, a page that is not
 * in memory fails every query. journal_end() then takes the changes back and returns JOURNAL_AGAIN:
 * let go of all locks, call journal_await() in the same thread, and start over. So change nothing
 * but the database before the last query has succeeded.
 */

#define JOURNAL_AGAIN (-ERESTART)
#define RETRY(result, attempt)                                                                     \
    do                                                                                             \
        (result) = (attempt);                                                                      \
    while ((result) == JOURNAL_AGAIN)

/* With the lock. The second ends an attempt as journal_end() does, but keeps the lock. */
void journal_attempt(struct journal *journal);
int journal_conclude(struct journal *journal, int result);

/* After JOURNAL_AGAIN, reads the page. Returns `result`, or the error if that fails. */
int journal_await(struct journal *journal, int result);

/* For a thread that holds no other lock: locks and begins an attempt; ends it and awaits. */
struct meta *journal_read(struct journal *journal);
int journal_finish(struct journal *journal, int result);

/* Both, until the query has its pages. It finds the database in `meta`. */
#define JOURNAL_QUERY(result, journal, query)                                                      \
    do {                                                                                           \
        struct meta *meta = journal_read(journal);                                                 \
        (result) = journal_finish(journal, query);                                                 \
    } while ((result) == JOURNAL_AGAIN)

/* With the lock: meta_changes() as of the last commit that was acknowledged. */
uint64_t journal_durable_changes(struct journal *journal);

/* Commits. Unless noted, with no lock. */

/* Makes every change so far durable. */
int journal_commit(struct journal *journal);

/* With the write lock. Also does what is owed though no row has changed. */
int journal_commit_locked(struct journal *journal);

/* For the listener, with the lock. With `more`, another commit follows at once. */
int journal_seal(struct journal *journal, bool more);

/* With the lock, for a listener that has sealed too early to be sure: it says so, and decides. */
void journal_doubt(struct journal *journal);
void journal_resolve(struct journal *journal, bool keep);

/* With the lock: the number of the last commit that was sealed. */
uint64_t journal_sealed(struct journal *journal);

/* Waits until the trailing mirror has every commit so far. The second is with the write lock. */
int journal_catch_up(struct journal *journal);
int journal_catch_up_locked(struct journal *journal);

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
 * For one thread, after each journal_pause(): commits what is due, and tidies. Returns for how long
 * there has been nothing to commit.
 */
uint64_t journal_upkeep(struct journal *journal, uint64_t commit_time);
uint64_t journal_pause(struct journal *journal, uint64_t commit_time);

/* Whether a change has waited nearly `commit_time`, or applications have just fallen quiet. */
bool journal_is_due(struct journal *journal, uint64_t since, uint64_t commit_time);

/* Space. With any locks. */

struct journal_usage {
    uint64_t pages, stored_pages; /* of the database, and in the mirrors' files */
    uint64_t logs[VOLUME_MAX_MEMBERS];
    uint64_t lag;    /* how long the trailing mirror has lacked a commit */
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
bool mirrors_lack_trailing(struct journal *journal); /* and no data member has a current one */
bool mirrors_need_maintenance(struct journal *journal);
bool mirrors_have_lost_pages(struct journal *journal);
/* The metadata members that have room to keep their mirror, or to be given one. */
uint64_t mirrors_roomy_hosts(struct journal *journal);

/* What a metadata member must have free to be given a mirror. */
uint64_t mirrors_room_needed(uint64_t database, uint64_t log_limit);

/* Has all pages compared soon. */
void mirrors_suspect(struct journal *journal);

/* These with no lock, one at a time. They end early when the worker stops. */

/* Takes a step in making, mending and retiring mirrors. Returns 1 in the midst of a long pass. */
int mirrors_maintain(struct journal *journal, struct worker *worker);

/* Mends nothing. Notes the seats that differ from the best, or that the mount could not use. */
int mirrors_check(struct journal *journal, uint64_t *faulty, uint64_t *lost_pages);

/* Removes the files of former mirrors, unless there are too few current ones. */
void mirrors_clear(struct journal *journal, uint64_t seats);

#endif
