/*
 * The other half of this floor's contract: snapshots of all files. What they hold is read through
 * files.h, below FILES_SNAPSHOTS. Any thread may call anything that does not say otherwise.
 */
#ifndef FS_FILES_SNAPSHOTS_H
#define FS_FILES_SNAPSHOTS_H

#include "fs/base/thread.h"
#include "fs/files/files.h"

#define SNAPSHOTS_MAX 1024

struct snapshot_info {
    uint64_t id;
    uint64_t taken; /* seconds since 1970 */
    bool scheduled;
    uint64_t own_bytes; /* that no file and no other snapshot uses */
    char name[FILES_NAME_MAX + 1];
};

/*
 * These three are durable when they return. Errors: -EINVAL or -ENAMETOOLONG for a bad name,
 * -ENOENT, -EEXIST, -EMLINK past SNAPSHOTS_MAX, -ERANGE if no number is left, -EBUSY while a
 * rollback is unfinished.
 */

int snapshots_create(struct files *files, const char *name);

/* Its space comes back as snapshots_finish_some() works. */
int snapshots_delete(struct files *files, const char *name);

/* Whoever caches files, and holds references on them. The functions are called with no lock. */
struct files_cache {
    void (*drop_inode)(void *context, uint64_t inode);
    void (*drop_name)(void *context, uint64_t parent, const char *name);
    void *context;
    bool keeps_sizes; /* it believes a file's size only with a new generation */
};

/*
 * Takes a snapshot, whose name it puts in `undo`, and at the same instant makes all files as the
 * other one has them. If `undo` is set after an error, that has happened all the same, but changes
 * are refused until snapshots_finish_some() has done the rest. `cache` may be NULL.
 */
int snapshots_rollback(struct files *files, const char *name, const struct files_cache *cache,
                       char undo[FILES_NAME_MAX + 1]);

/* Has the cache drop all that it has of a file. */
int snapshots_disown(struct files *files, uint64_t inode, const struct files_cache *cache);

/* The oldest after that id, or -ENOENT. It takes as long as the snapshot has extents of its own. */
int snapshots_next(struct files *files, uint64_t after, struct snapshot_info *info);

enum period {
    PERIOD_HOUR,
    PERIOD_DAY,
    PERIOD_WEEK, /* from Monday */
    PERIOD_MONTH,
    PERIODS
};

#define SCHEDULE_MAX_KEPT 250

/* Of so many periods of each kind, the last that have a scheduled snapshot, the first one is kept.
 */
struct schedule {
    unsigned kept[PERIODS];
};

struct snapshot_totals {
    struct schedule schedule;
    uint64_t count, deleting;
    uint64_t
        past_bytes; /* of files, that only snapshots have; counted for each file that shares them */
    bool rolling_back;
    int trouble; /* why the rollback, or else the schedule, cannot go on; or 0 */
    bool hidden; /* a file has their directory's name */
};

int snapshots_totals(struct files *files, struct snapshot_totals *totals);

/* Differences. */

/* Where a comparison has got to. Zero it first. */
struct diff_place {
    uint64_t inode, stage, cookie;
};

/* `kind` is '+', '-', 'M' or 'R', and only the last has an `old_path`. Returns 0 to go on. */
typedef int snapshot_change_fn(void *context, char kind, const char *path, const char *old_path);

/* Takes a step. `to` is NULL for the live files. Returns 1 if there is more to compare. */
int snapshots_diff(struct files *files, const char *from, const char *to, struct diff_place *place,
                   snapshot_change_fn *visit, void *context);

int snapshots_get_schedule(struct files *files, struct schedule *schedule);
int snapshots_set_schedule(struct files *files, const struct schedule *schedule);

/* For one thread, each tick and whenever the wakeup rings. With nothing to do they read no page. */

/* Takes a step in a rollback or a deletion. Returns whether it can take another. */
bool snapshots_finish_some(struct files *files);
void snapshots_follow_schedule(struct files *files, uint64_t seconds_since_1970);
struct wakeup *snapshots_wakeup(struct files *files);

#endif
