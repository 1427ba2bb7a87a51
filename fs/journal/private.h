/*
 * What the journal's handle holds.
 *
 * Each mirror is a database file and a redo log. A commit appends one record to every log; a
 * checkpoint writes the logged pages into every database file, and the logs start again. Each
 * mirror alone is enough to recover from a power cut at any moment.
 */
#ifndef FS_JOURNAL_PRIVATE_H
#define FS_JOURNAL_PRIVATE_H

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/journal/arrivals.h"
#include "fs/journal/journal.h"

struct mirror {
    uint64_t base;     /* the commit in its database file */
    uint64_t sequence; /* and with its log */
    uint64_t tail;     /* the end of the last record */
    atomic_uint_least64_t log_size;
};

/* A pass over all pages, which compares the mirrors and fills the joining ones. */
struct comparison {
    atomic_uint next; /* page; 0 if no pass is under way */
    uint64_t invited;
    bool verifies; /* it was asked for */
    uint64_t faulty, lost_pages;
};

/* The way of the logged pages to the trailing mirror. Under the write lock. */
struct trail {
    enum trail_step {
        TRAIL_IDLE,
        TRAIL_SYNC,   /* what a killed daemon left may be in the page cache alone */
        TRAIL_APPEND, /* the record goes to its log */
        TRAIL_APPLY,  /* and then to its database file */
    } step;
    struct buffer *record;
    struct batch *batch;        /* of the step, while that is under way */
    atomic_uint_least64_t base; /* the commit in its database file */
    uint64_t sequence;          /* and with its log, durably */
    /* When the first commit was made that its log lacks, and that `record` lacks too. Else 0. */
    atomic_uint_least64_t behind_since;
    uint64_t unsent_since;
    atomic_bool busy; /* something is left to do */
};

/* Under the write lock. The members keep the set of those that are live. */
struct mirrors {
    atomic_uint_least64_t joining; /* being filled: they get checkpoints, but no records */
    struct comparison pass;
    struct trail trail;
    atomic_uint_least64_t stored_sequence, stored_at; /* the last checkpoint's commit, and when */
    atomic_bool unverified;                           /* all pages are to be compared */

    atomic_uint_least64_t leftovers; /* seats that may have the files of a dropped mirror */
    uint64_t damaged;                /* seats whose mirror the mount could not use */
    struct mirror of[VOLUME_MAX_MEMBERS];

    atomic_bool lost_pages;                /* some are bad on every mirror */
    atomic_uint_least64_t loss_generation; /* of the members when the last pass found so, or 0 */
    atomic_uint_least64_t refused, refused_at; /* seats where none could be made lately */
};

/* A commit whose pages are sealed. It is written again until the mirrors have it. */
struct sealed_commit {
    bool pending;
    uint64_t changes; /* meta_changes() */
    bool more;
};

struct commits {
    uint64_t durable; /* meta_changes() as of the last that was acknowledged */
    atomic_uint_least64_t acknowledged, announced; /* that commit's number; the listener's last */
    struct sealed_commit sealed;                   /* under the write lock */
    uint64_t doubted;       /* its bytes, while they may yet be added to the next */
    atomic_bool unfinished; /* an fsync must commit even if nothing has changed since */
    atomic_bool owed, wanted;
    atomic_int failure; /* of the last one, or 0 */

    /* journal_upkeep()'s own. */
    uint64_t seen_changes, dirty_since, quiet_since;
    bool tidy, troubled;
};

struct journal {
    struct members *members;
    const struct members_config *config;
    const struct standing *standing;
    struct journal_listener listener;
    struct journal_limits limits;
    struct wakeup wakeup;
    struct mirrors mirrors;
    atomic_uint_least64_t last_use, last_change;
    atomic_uint page_count, stored_count; /* as of the last unlocking */

    pthread_mutex_t lock;
    struct pages *pages;
    struct meta *meta;
    uint64_t changes_at_begin; /* when the lock was taken */
    struct commits commits;
    struct arrivals arrivals;
    char fallen_back[VOLUME_REASON_MAX];
};

#endif
