/*
 * Floor 1: the disks of a volume, which seat each has, and whether enough are there to write.
 * It knows the names of a mirror's files, but nothing of what they hold.
 *
 * Any thread may call anything that does not say otherwise. Functions return 0 or a negative errno.
 * To work on a member, take its disk, add jobs to a batch, and have each result judged.
 *
 * Its lock guards the roster. It is the innermost of all, and is never held on return or over I/O.
 * Two more are held over I/O and over calls up, and so come before every floor's:
 *   the watchlist's lock  probing directories, and changing who the members are
 *   the write lock        all writing to labels and mirrors
 */
#ifndef FS_MEMBERS_MEMBERS_H
#define FS_MEMBERS_MEMBERS_H

#include "fs/base/event.h"
#include "fs/base/problem.h"
#include "fs/base/thread.h"
#include "fs/members/batch.h"
#include "fs/members/label.h"
#include "fs/members/shard_io.h"

#define MEMBER_DATABASE "meta.db"
#define MEMBER_LOG "meta.log"

/* The names of the two copies. */
extern const char *const member_labels[2];

struct members;

struct members_config {
    struct io *io;
    bool read_only;
    atomic_bool auto_replace;        /* these two: see members_tune() */
    atomic_uint_least64_t hang_time; /* a call that takes longer faults its member */
    uint64_t tick;                   /* between two probes, and the unit of every floor's delays */
    uint64_t stride;                 /* stripes or pages in one step of any long pass */
    struct event_sink events;
};

/* How things stand. They change under the roster's lock, and may be read without. */
struct standing {
    /* Sets of seats. */
    atomic_uint_least64_t online, readable; /* a faulted member may still be read */
    atomic_uint_least64_t holding, voting, draining, spared;
    atomic_uint_least64_t metadata;  /* never holding or voting */
    atomic_uint_least64_t covered;   /* a former member of theirs can be read */
    atomic_uint_least64_t mirrors;   /* have every acknowledged commit, though they may be out */
    atomic_uint_least64_t trailing;  /* see struct label */
    atomic_uint_least64_t unaudited; /* online, and their shards have yet to be listed */
    atomic_uint_least64_t behind;    /* those of them that are known to have missed something */
    atomic_uint_least64_t lacking, unfilled; /* see members_set_lacking() */

    atomic_uint least_r, most_r;           /* see members_set_tolerance() */
    atomic_uint_least64_t admissions;      /* counts members coming online */
    atomic_uint_least64_t generation;      /* counts all changes of state and role */
    atomic_uint_least64_t checksum_errors; /* of all members, former ones too */
    atomic_uint session;                   /* 0 until this mount has claimed one, and may write */
    atomic_bool stopped;                   /* for good */
    atomic_bool unpublished;               /* the members' labels are out of date */
    atomic_bool rebalance;
};

static inline uint64_t standing_out(const struct standing *standing)
{
    return standing->holding & ~standing->online;
}

/* Data members that are here to stay. */
static inline uint64_t standing_staying(const struct standing *standing)
{
    return standing->online & standing->voting & ~standing->draining;
}

/* The start of a mirror's database file, as a probe found it. */
struct mirror_sample {
    bool trailing;
    uint64_t taken_at; /* not before this time */
    int64_t size;      /* negative if one of the files is gone or cannot be read */
    uint8_t first_page[IO_ALIGN];
};

/* The one way up. The first two are called with the write lock. */
struct members_listener {
    void *context;
    /* The session is claimed. Writing begins if this succeeds. */
    int (*starting)(void *context);
    /* A member is back. After an error it stays out for now. */
    int (*returned)(void *context, unsigned seat, struct disk *disk);
    void (*sampled)(void *context, const struct mirror_sample *sample);
};

/* Making and ending it. One thread at a time. */

struct members *members_new(const struct members_config *config);
void members_free(struct members *members);
void members_listen(struct members *members, struct members_listener listener);

/* A list of absolute paths or globs. */
struct path_list {
    const char *const *paths;
    size_t count;
};

/*
 * Finds the volume among the directories and locks its members. Writes nothing. A missing member's
 * last path is watched too if it matches a pattern.
 */
int members_assemble(struct members *members, struct path_list paths, struct path_list patterns,
                     struct problem *why);

/* Then: if there were several volumes, a sentence that says which it took. Else empty. */
const char *members_rivals(const struct members *members);

/* Then: fails if a member with a current mirror is at its last path, but was not named. */
int members_refuse_unnamed_mirror(struct members *members, struct problem *why);

/*
 * Or takes the directories for a new volume, in the order of their seats, and writes nothing.
 * `metadata` is the seats of metadata members. *used is those that hold a volume's files, which
 * only `force` allows. Erase those, make the mirrors, and then call members_inaugurate(): the next
 * publishing makes the volume.
 */
int members_found(struct members *members, struct path_list paths, uint64_t metadata,
                  const struct clrgc_layout *layout, const char *name, bool force, uint64_t *used,
                  struct problem *why);
int members_erase(struct members *members, unsigned seat);
void members_inaugurate(struct members *members);

/* Claims a session if it may, and deals with the directories that are no members. */
void members_start(struct members *members);

/* Starts the thread that probes the members. Stopping it also has a new mount wait, not fail. */
int members_monitor(struct members *members);
void members_stop(struct members *members);

/* With the write lock, after the last commit: labels that spare the next mount its checks. */
void members_close(struct members *members, bool mirrors_are_sound);

/* What there is to know. These four live as long as the handle. */

const struct members_config *members_config(const struct members *members);
const struct standing *members_standing(const struct members *members);
uint64_t members_key(const struct members *members);
/* Rung by any floor, for anything that may call for healing. */
struct wakeup *members_alarm(struct members *members);

/* With the write lock, or before members_start(). */
const struct label *members_label(const struct members *members);
struct clrgc_layout members_layout(struct members *members);

void members_tune(struct members *members, uint64_t hang_time, bool auto_replace);

/* Probes every member now. With no lock. */
void members_probe(struct members *members);

/* Whether the next probe is expected to change nothing. */
bool members_are_settled(struct members *members);

bool members_have_majority(struct members *members);

/* Why the volume takes no writes, or NULL if it does. */
const char *members_obstacle(struct members *members);

static inline bool members_writable(struct members *members)
{
    return !members_obstacle(members);
}

/* Explains a command's failure by that obstacle, or by the errno. Returns the errno. */
int members_refuse(struct members *members, int error, struct problem *why);
void members_stop_writes(struct members *members, const char *reason);

/* The seats that answer far slower than the rest, and the latency that is usual. */
uint64_t members_slow(struct members *members, uint64_t *usual);

/* The seats that are online, though a call of theirs has outlasted the time for a hang. */
uint64_t members_overdue(struct members *members);

/* The seats whose members came online after standing.admissions had that value. */
uint64_t members_admitted_since(struct members *members, uint64_t admissions);

/* The seats that have been out for so long. */
uint64_t members_out_for(struct members *members, uint64_t time);

/* The seat that should get this one's shards as it drains, or -1. */
int members_heir(struct members *members, unsigned seat);

/* Whether the member lies on the filesystem beneath the others. */
bool members_is_beneath(struct members *members, unsigned seat);

/* Of a member's filesystem, less what was written since it was measured. */
struct member_space {
    uint64_t total, free, free_files;
    uint64_t sharers; /* the seats on it */
};

/* Fills in those of the seats that it returns. */
uint64_t members_space(struct members *members, struct member_space spaces[VOLUME_MAX_MEMBERS]);

/* With no lock. Asks every filesystem afresh. */
void members_measure(struct members *members);

enum member_state {
    MEMBER_MISSING,
    MEMBER_ONLINE,
    MEMBER_HUNG,    /* comes back by itself, as a missing one does */
    MEMBER_FAULTED, /* never written again; it keeps its disk only while reads need it */
};

struct member_counts {
    uint64_t checksum_errors, io_errors, repair_read_bytes;
};

/* Since it came online. The time is in microseconds. */
struct member_traffic {
    uint64_t requests, bytes, time;
};

struct member_report {
    char id[VOLUME_MEMBER_ID_DIGITS + 1];
    char path[IO_PATH_MAX]; /* as the user named it, if this mount has seen it */
    char reason[VOLUME_REASON_MAX];
    enum member_state state;
    struct member_counts counts;
    struct member_traffic reads, writes;
    struct hardware hardware; /* empty while it is out of reach */
    uint64_t number;          /* the id, or 0 if that was revoked */
    uint64_t latency, out_since;
    bool label_was_damaged; /* when the mount found it */
};

void members_report(struct members *members, unsigned seat, struct member_report *report);
void members_report_volume(struct members *members, char name[VOLUME_NAME_MAX + 1], char id[33]);

/* The first directory from *next on that is ignored, and why. Moves *next on. */
bool members_next_ignored(struct members *members, size_t *next, char path[IO_PATH_MAX],
                          char reason[VOLUME_REASON_MAX]);

/* Working on members. */

/* A reference to the disk of each seat in the set, or NULL where it has none. */
struct disks {
    uint64_t seats;
    struct disk *of[VOLUME_MAX_MEMBERS];
};

void members_disks_to_read(struct members *members, uint64_t seats, struct disks *disks);
void members_disks_to_write(struct members *members, uint64_t seats, struct disks *disks);
void disks_release(struct disks *disks);

/* New ones for the seats' last paths, not attached and no members. Retire them, also on error. */
int members_disks_by_path(struct members *members, uint64_t seats, struct disks *disks);
void disks_retire(struct disks *disks);

/* With no lock. Takes up the former and faulted members that were let go, if reads need them now.
 */
void members_reopen(struct members *members);

/* Adds a search of every former member for these shards. */
void members_search_formers(struct members *members, struct batch *batch, uint64_t serial,
                            uint64_t nodes);

/*
 * These return a job's result and draw the consequences for its member. A failed write faults it,
 * unless it is full, or the job's own file has gone (-ESTALE). A failed read counts against it.
 */
int members_judge_write(struct members *members, const struct job *job, const char *what);
int members_judge_read(struct members *members, const struct job *job);

void members_count_checksum_error(struct members *members, unsigned seat, const char *what);
void members_count_repair_read(struct members *members, unsigned seat, uint64_t bytes);

/* What only the floors above can know. */

/* How many members the stripes can lose, at least and at most. */
void members_set_tolerance(struct members *members, unsigned least_r, unsigned most_r);

/* The seats that lack shards: of any stripe, and of one that lacks no more than r. */
void members_set_lacking(struct members *members, uint64_t lacking, uint64_t unfilled);

void members_request_audit(struct members *members, uint64_t seats);

struct audit_order {
    uint64_t ticket; /* changes whenever the audit must start over */
    int64_t since;   /* what has not changed from this time on need not be listed; may be 0 */
};

struct audit_order members_audit_order(struct members *members, unsigned seat);

/* If the audit `cleaned`, no other is needed. */
void members_audited(struct members *members, unsigned seat, uint64_t ticket, bool cleaned);

/* Labels. All but the first are with the write lock. */

void members_lock_writes(struct members *members);
void members_unlock_writes(struct members *members);

/* For the next label: the mirrors, and a commit that all the current ones have. */
void members_set_mirrors(struct members *members, uint64_t seats, uint64_t trailing);
void members_set_sequence(struct members *members, uint64_t sequence);
void members_set_layout(struct members *members, const struct clrgc_layout *layout);
void members_set_rebalance(struct members *members, bool rebalance);

/* Writes the next label to every online member. -EIO unless a majority has it. */
int members_publish(struct members *members);

/*
 * Changing who the members are, between members_begin_change(), which takes both outer locks, and
 * members_end_change(). Commit first: one change at a time must reach a majority, or two majorities
 * need not meet.
 */

void members_begin_change(struct members *members, bool probe);
int members_end_change(struct members *members, int result);

/* By the path that they were mounted with, or that they last had. */
uint64_t members_at(struct members *members, const char *path);

/* The seat of the one member with that absolute path or id. */
int members_find(struct members *members, const char *member, struct problem *why);

/*
 * Probes a directory that is to become a member, and says how many bytes it has free. It need not
 * be empty if it had `seat` before. It is the candidate of the next three until the change ends.
 */
int members_nominate(struct members *members, const char *path, int seat, uint64_t *free,
                     struct problem *why);

/* Refuses a candidate that lies where a disk should be mounted. The predecessor may be -1. */
int members_check_mount(struct members *members, int predecessor, struct problem *why);

/* In a new seat, which it returns. */
int members_add(struct members *members, bool metadata, struct problem *why);
/* In the seat of a member that is out. */
int members_replace(struct members *members, unsigned seat, struct problem *why);

/* These three publish. The heir may be -1. */
int members_set_role(struct members *members, unsigned seat, enum seat_role role, int heir,
                     struct problem *why);

/*
 * The members that are out lose their identity, so they can never make a majority with these.
 * Former members that had their seats get them again.
 */
int members_declare_gone(struct members *members, struct problem *why);

/* Of a seat that holds nothing: erases and frees it if it was drained, and else spares it. */
void members_release(struct members *members, unsigned seat);

/* Tries a faulted member again. Returns whether it was faulted, and is online now. */
bool members_pardon(struct members *members, unsigned seat);

#endif
