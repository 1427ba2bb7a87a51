/*
 * Floor 5: a volume as its programs and tests see it: create, open, administer, close. Its files
 * are in fs/files/files.h, and their snapshots beside that. Any thread may call anything between
 * volume_open() and volume_close().
 *
 * Functions return 0 or a negative errno. Those that take a `struct problem` also say why, in a
 * sentence for the user whose paths are raw bytes: escape it before it is shown.
 */
#ifndef FS_VOLUME_VOLUME_H
#define FS_VOLUME_VOLUME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "codec/clrgc.h"
#include "fs/base/event.h"
#include "fs/base/limits.h"
#include "fs/base/problem.h"
#include "fs/files/files.h"
#include "fs/healing/progress.h"
#include "fs/members/io.h"
#include "meta/history.h"

#define VOLUME_MIN_MEMORY ((uint64_t)64 << 20)
#define VOLUME_USUAL_COMPRESSION 3
#define VOLUME_MAX_COMPRESSION 19

struct stripe_sizes;
struct volume;

struct volume_options {
    struct io *io;
    /* Absolute. Only these directories are used; they need not exist yet. */
    const char *const *paths;
    size_t path_count;
    /* Absolute globs. A missing member's last path is watched too if it matches one. */
    const char *const *patterns;
    size_t pattern_count;

    bool read_only;    /* writes to no member */
    bool rescue;       /* read-only, and opens however many members are missing */
    bool adopt;        /* goes on from the trailing mirror if the current ones are gone */
    bool auto_replace; /* takes an empty directory at a missing member's path */
    enum files_atime atime;
    bool fsync_by_file;   /* a commit leaves out the bytes that nobody has asked for */
    int compression;      /* libzstd's level for new bytes, or 0 */
    uint64_t memory;      /* bytes for buffers and caches */
    uint64_t repair_rate; /* bytes a second that each kind of job moves; 0 for no cap */
    uint64_t hang_ms;     /* a call that takes longer faults its member */
    uint64_t spare_ms;    /* how long a member is missing before others take its shards */
    uint64_t scrub_ms;    /* how long after a scrub the next is overdue; 0 for never */
    uint64_t commit_ms;   /* the longest that a change waits for its commit */
    uint64_t tick_ms;     /* between two probes of the members; also the unit of other delays */
    uint64_t stride;      /* stripes or pages in one step of a long pass; at least 4 */
    enum clrgc_kernel kernel;
    const struct stripe_sizes *sizes;

    event_fn *on_event;
    void *event_context;
};

void volume_default_options(struct volume_options *options);

/* The layout must suit the codec, and a volume of that many members. */
int volume_check_layout(const struct clrgc_layout *layout, size_t members, struct problem *why);

struct volume_blueprint {
    struct io *io;
    const char *const *paths; /* absolute */
    size_t path_count;
    size_t metadata_count; /* so many of them, at the end, are metadata members */
    struct clrgc_layout layout;
    const char *name;  /* may be NULL */
    uint32_t uid, gid; /* of the root directory */
    bool force;        /* erases clrgc's own files first, unless they are mounted; never others */
};

struct volume_forecast {
    uint64_t usable, raw; /* bytes of data that fit, and that the data members have free */
    uint64_t seats,
        rooms[VOLUME_MAX_MEMBERS]; /* of the data members, for volume_foresee_layout() */
    /* The index of an earlier path on the same device, or the path's own. */
    size_t shares_device_with[VOLUME_MAX_MEMBERS];
    /* It lies on the filesystem beneath the others' mount points: its disk may not be mounted. */
    bool beneath[VOLUME_MAX_MEMBERS];
};

/* Makes every check of volume_create() and changes nothing. */
int volume_plan(const struct volume_blueprint *blueprint, struct volume_forecast *forecast,
                struct problem *why);

/* About how much would be usable with another layout. */
uint64_t volume_foresee_layout(const struct volume_forecast *forecast,
                               const struct clrgc_layout *layout);

int volume_create(const struct volume_blueprint *blueprint, struct problem *why);

/* Starts threads. -EBUSY if it is mounted; waits for a mount that is closing. */
int volume_open(const struct volume_options *options, struct volume **opened, struct problem *why);

/* Frees the volume whatever happens. An error means that the last changes are not durable. */
int volume_close(struct volume *volume);

/*
 * With no other call under way: closes it and opens it again with read_only as the options now
 * have it, and with its present members. The files keep their references. If that fails it is
 * opened as it was, or else *volume is NULL. The first says whether it is safe to try.
 */
int volume_check_reopening(struct volume *volume, struct problem *why);
int volume_reopen(struct volume **volume, const struct volume_options *options,
                  struct problem *why);

/* Takes auto_replace, atime, compression, repair_rate, hang_ms, spare_ms and scrub_ms. */
int volume_tune(struct volume *volume, const struct volume_options *options);

/* If the directories held several volumes, a sentence that says which this is. Else empty. */
const char *volume_rivals(struct volume *volume);

/* Valid until the volume is closed. */
struct files *volume_files(struct volume *volume);

/* Makes every change so far durable. */
int volume_commit(struct volume *volume);

/* The same; or, with fsync_by_file, all but what was written to other files. */
int volume_fsync(struct volume *volume, uint64_t inode);

/* As volume_commit(), and moves staged bytes to a stripe and gives freed space back. */
int volume_sync(struct volume *volume);

struct volume_space {
    uint64_t total, available; /* bytes of file data */
};

int volume_space(struct volume *volume, struct volume_space *space);

/* These start background work and return. Status shows how far it is. */
int volume_scrub(struct volume *volume, struct problem *why);
int volume_compact(struct volume *volume, struct problem *why);
int volume_recompress(struct volume *volume, struct problem *why);
int volume_convert(struct volume *volume, const struct clrgc_layout *layout, struct problem *why);

/*
 * So do these. A `member` is an absolute path that only one member has, or an id from status.
 * Without `force`, a directory on the filesystem beneath the members' mount points is refused.
 */
int volume_add(struct volume *volume, const char *path, bool force, struct problem *why);
int volume_add_metadata(struct volume *volume, const char *path, struct problem *why);
int volume_remove(struct volume *volume, const char *member, struct problem *why);
/* With no new path, the old one is taken: an empty directory, or a faulted member to try again. */
int volume_replace(struct volume *volume, const char *member, const char *new_path, bool force,
                   struct problem *why);

/* Makes the checks of volume_add(), changes nothing, and says how many bytes are free there. */
int volume_check_add(struct volume *volume, const char *path, bool force, uint64_t *free,
                     struct problem *why);

/*
 * For tasks that are under way: *tasks has a bit for each, or is 0 for all that it can be done to,
 * and is set to those. Cancelling takes only one. A drain then keeps its member, and lets go of the
 * new one of a replace; converting goes back to the old layout. A repair cannot be cancelled.
 */
int volume_pause(struct volume *volume, uint64_t *tasks, bool paused, struct problem *why);
int volume_cancel(struct volume *volume, uint64_t *tasks, struct problem *why);

/* The history has all events, and the commands that it is told of. */
void volume_record(struct volume *volume, const char *command, const char *arguments);

/* The oldest first. A result other than 0 stops it. */
typedef int volume_history_fn(void *context, const struct history_entry *entry);
int volume_history(struct volume *volume, volume_history_fn *visit, void *context);

/* Says why a change has failed with that error. */
int volume_explain(struct volume *volume, int error, struct problem *why);

/* Probes every member now, so that the next status is not stale. */
void volume_probe(struct volume *volume);

#endif
