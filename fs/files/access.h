/* How an operation on files gets at the metadata, and what the handle holds. */
#ifndef FS_FILES_ACCESS_H
#define FS_FILES_ACCESS_H

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/files/files.h"
#include "fs/files/inode_numbers.h"
#include "fs/files/references.h"
#include "fs/stripes/stripes.h"
#include "meta/restore.h"

struct snapshots {
    /* Held while the set of them must stay as it is, and before all other locks. */
    pthread_mutex_t turnstile, changing;
    struct wakeup wakeup;
    atomic_int schedule_error;

    /* With `changing`. */
    bool idle; /* none is being deleted or rolled back to */
    struct restoring restoring;
    bool planned; /* the next two are as in the database, and no snapshot is one too many */
    uint64_t schedule, last_scheduled, retry_at;

    /* With the floor's lock. */
    pthread_cond_t restored; /* or stuck */
    atomic_int stuck;        /* the error of the rollback's last step */
};

struct files {
    struct members *members;
    struct journal *journal;
    struct stripes *stripes;
    _Atomic enum files_atime atime;
    atomic_bool reaped; /* nothing is left for files_upkeep() */

    pthread_mutex_t lock;
    struct references *references;
    struct inode_numbers numbers;
    struct snapshots snapshots;
};

/*
 * Begins an attempt under this floor's lock, for an application: it waits for room if need be, and
 * a change also for a rollback to end.
 */
int access_begin(struct files *files, enum access access, struct meta **meta);

/* The same for the work on snapshots, which no rollback holds up. */
int access_begin_own(struct files *files, enum access access, struct meta **meta);

/* With no lock: waits until the rollback is over, or has met an error. */
int access_await_rollback(struct files *files);

/* For ACCESS_FREE: -ENOSPC if a snapshot may need copies of the inode's rows, and there is no room.
 */
int access_check_past(struct files *files, struct meta *meta, uint64_t inode);

/* With ACCESS_GROW, for one that may insert an inode. */
int access_begin_creating(struct files *files, struct meta **meta);

/* After JOURNAL_AGAIN the page is there: RETRY() the access. */
int access_end(struct files *files, int result);

#endif
