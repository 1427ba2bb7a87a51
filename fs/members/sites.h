/*
 * The directories that a mount watches. sites.c keeps them, assemble.c makes a volume of them, and
 * monitor.c follows them from then on.
 */
#ifndef FS_MEMBERS_SITES_H
#define FS_MEMBERS_SITES_H

#include "fs/base/thread.h"
#include "fs/members/look.h"

struct site {
    char *path;
    struct disk *disk; /* the current or last attachment; there is no new one until it has closed */
    int seat;          /* that has the disk, or -1 */
    struct batch *batch; /* of the look under way, or of the last one */
    struct look *look;
    uint64_t look_publishings; /* roster.publishings when it started */
    uint64_t incomplete_since; /* when a member was first seen here with files lacking */
    uint64_t copy_of;          /* the member that it was found to be a copy of */
    bool had_member;           /* at the last look, under `real_path` */
    bool dropped;              /* its member was removed, so it is no longer watched */
    bool had_shards;           /* of this volume, when the mount first looked */
    bool awaited;              /* by volume_look() */
    char real_path[IO_PATH_MAX];
    uint64_t member;              /* the last that was seated from here; under the roster's lock */
    char note[VOLUME_REASON_MAX]; /* why it is ignored; under the roster's lock, like `path` */
};

struct sites {
    pthread_mutex_t lock; /* for looking, and for changing who the members are */
    struct disk_set *disks;
    struct site all[VOLUME_MAX_PATHS];
    size_t count;
    struct worker monitor;
    atomic_bool unanswered;  /* the last look left a member's state open */
    uint64_t damaged_labels; /* seats, as found by the mount */
};

/* Finds or adds the site of a path. NULL, with the reason, past a limit. */
struct site *site_of(struct volume *volume, const char *path, struct problem *why);

/* Starts a look, unless the last attachment still hangs. Any earlier look is forgotten. */
void site_start_look(struct volume *volume, struct site *site);
void site_forget_look(struct site *site);

/* Leaves the directory, attaches to it anew and waits for the look. */
void site_look_afresh(struct volume *volume, struct site *site);

/* The result of the look, JOB_UNFINISHED if it hangs or could not start. */
int site_result(const struct site *site);

/* Why the look failed: in a phrase, or as a refusal. */
const char *site_failure(const struct site *site);
int site_refuse(const struct site *site, struct problem *why);

/* Lets go of a directory that is not a member, so that it can be unmounted. */
void site_leave(struct site *site);

/* Gives a directory that was left the time to close, so that the next look can start. */
void site_await_close(struct site *site, uint64_t deadline);

void site_note(struct volume *volume, struct site *site, const char *note);

/* Why the directory that was looked at is no member of the volume; NULL if it is, with its seat. */
const char *site_identify(struct volume *volume, const struct site *site, int *seat);

/* Runs one job on the site's disk. */
int site_run(struct site *site, struct job *(*add)(struct batch *, struct disk *));

/* Within a roster edit: gives the seat the site's disk, and notes where it is. */
void site_seat(struct volume *volume, struct site *site, unsigned seat);

void sites_look_at_all(struct volume *volume);
void sites_drop_last(struct volume *volume);
void sites_close(struct volume *volume);

/* Finds the volume among the sites, locks its members and fills the roster. Writes nothing. */
int sites_assemble(struct volume *volume, struct problem *why);

/* Waits for a mount that is closing. Sites whose lock fails otherwise are left. */
int sites_lock(struct volume *volume, struct problem *why);

/* Whether the directory lies on the filesystem beneath those of the members. */
bool site_is_beneath(struct volume *volume, const struct site *site);

/* With the sites' lock. `afresh` takes no look that had already started, and waits longer. */
void monitor_look(struct volume *volume, bool afresh);
uint64_t monitor_round(void *context);

#endif
