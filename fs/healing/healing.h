/*
 * Floor 4: the two threads that keep the stripes sound. The healer restores redundancy, moves
 * shards and scrubs; the compactor rewrites stripes. What is left to do follows from the database
 * and the label alone, so all of it resumes after a crash. It knows nothing of names.
 *
 * Any thread may call anything that does not say otherwise, with no lock. Functions return 0 or a
 * negative errno. Its lock guards the progress of the work, and is held over no call down that can
 * wait.
 */
#ifndef FS_HEALING_HEALING_H
#define FS_HEALING_HEALING_H

#include "fs/healing/progress.h"
#include "fs/stripes/stripes.h"

struct healing;

struct healing_config {
    uint64_t
        repair_rate; /* bytes a second for each kind of move, and for converting; 0 for no cap */
    uint64_t spare_time; /* how long a member is missing before others take its shards */
};

/* Making and ending it. One thread at a time. The floors below must outlive it. */

/* Takes up an unfinished scrub. It starts neither thread. */
int healing_new(struct members *members, struct journal *journal, struct stripes *stripes,
                struct healing_config config, struct healing **made);
int healing_start(struct healing *healing);
void healing_ask_to_stop(struct healing *healing);
void healing_stop(struct healing *healing);
void healing_free(struct healing *healing);

/* Instead of the threads: mends all that can be mended, and returns. */
void healing_run(struct healing *healing);

struct audit_findings {
    uint64_t absent[VOLUME_MAX_MEMBERS]; /* shards that the database took to be there */
    uint64_t orphans[VOLUME_MAX_MEMBERS];
};

/*
 * Also instead of the threads. Compares the names of the members' shard files with the database.
 * Marks absent shards as bad and, on a writable volume, has the orphans removed.
 */
int healing_audit(struct healing *healing, uint64_t seats, struct audit_findings *findings);

/* These start work and return. */

int healing_scrub(struct healing *healing);
/* With `recompress` it first rewrites every stripe, at the stripes' level of compression. */
void healing_compact(struct healing *healing, bool recompress);

/* After a change of the label that calls for it: shows the task as under way from now on. */
void healing_expect(struct healing *healing, enum task_kind task, uint64_t bytes);

/*
 * These return -ESRCH unless the task is under way, and take effect after the stripe in hand. A
 * pause ends when the task is asked for again. That of a repair also ends when another member
 * goes out; and like that of compacting, with the mount.
 */
int healing_pause(struct healing *healing, enum task_kind task, bool paused);

/* For a scrub, or for compacting. The others follow from the label. */
int healing_cancel(struct healing *healing, enum task_kind task);

/* Now and then, and after a pause: brings the database's note of them up to date. */
int healing_store_pauses(struct healing *healing);

bool healing_is_running(struct healing *healing, enum task_kind task);
void healing_tune(struct healing *healing, struct healing_config config);
struct scrub_result healing_last_scrub(struct healing *healing);

struct healing_report {
    struct task_progress tasks[TASK_KINDS];
    struct repair_totals repair, last_repair; /* since the mount; the current or last run */
    int least_margin;                         /* how many more shards the worst stripe can lose */
    uint64_t degraded;                        /* stripes */
    uint64_t unmerged;                        /* bytes in small stripes that are to be merged */
    bool out_of_room, waits_for_members;      /* why work is stuck */
    int recompress_error;                     /* what ended the last such request early, or 0 */
    bool healer_settled, compactor_settled;   /* nothing is left that can be done */
};

void healing_report(struct healing *healing, struct healing_report *report);

#endif
