/*
 * The trailing mirror gets the logged pages now and then, in the background, and before any
 * checkpoint takes them away. So it can always be brought up to date from the other mirrors' logs,
 * or from memory. Unless noted, the caller holds the write lock and not the journal's.
 */
#ifndef FS_JOURNAL_TRAIL_H
#define FS_JOURNAL_TRAIL_H

#include "fs/journal/inspect.h"
#include "fs/journal/private.h"

#define TRAIL_BUSY 1
#define TRAIL_MOST_TICKS 30

/* What to wait for. */
enum trail_goal {
    TRAIL_AT_REST, /* no step is under way */
    TRAIL_LOGGED,  /* its log has every commit */
    TRAIL_APPLIED, /* and so has its database file */
};

/* Starts what is due, or with `hurry` what there is. Waits for nothing: TRAIL_BUSY or an error. */
int trail_advance(struct journal *journal, bool hurry);

/* One that fails is dropped, which is no error. */
int trail_wait(struct journal *journal, enum trail_goal goal);

/* After a commit. It waits if the trailing mirror is too far behind. */
int trail_follow(struct journal *journal);

/* The last commit that the trailing mirror has durably; UINT64_MAX if there is none. */
uint64_t trail_sequence(struct journal *journal);

/* With any locks: its seat, if it has every page that is not logged. */
uint64_t trail_readable(struct journal *journal);

/* Makes it current. And makes a current one, whose log is empty, the trailing one. */
int trail_promote(struct journal *journal);
void trail_demote(struct journal *journal, unsigned seat);

/* Takes it up as a mount finds it, or as it is when it is back. NULL if it is unusable. */
void trail_load(struct journal *journal, const struct mirror_inspection *found);
void trail_resume(struct journal *journal, const struct mirror_inspection *found);

void trail_clear(struct trail *trail);

#endif
