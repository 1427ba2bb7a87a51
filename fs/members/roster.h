/* Which members are there, what state they are in, and the label that they should all carry. */
#ifndef FS_MEMBERS_ROSTER_H
#define FS_MEMBERS_ROSTER_H

#include "fs/members/batch.h"
#include "fs/members/label.h"

enum member_state {
    MEMBER_MISSING,
    MEMBER_ONLINE,
    MEMBER_HUNG,    /* comes back by itself, as a missing one does */
    MEMBER_FAULTED, /* never written again; it keeps its disk only while reads need it */
};

struct member {
    enum member_state state;
    struct disk *disk;
    char reason[VOLUME_REASON_MAX];
    bool awaits_room; /* faulted only because its label did not fit, so it comes back by itself */
    uint64_t out_since;
    uint64_t admission; /* roster.admissions when it last came online */
    uint64_t checksum_errors, io_errors, repair_read_bytes;
    unsigned recent_errors;
    uint64_t last_error;
};

/* A directory that is no member any more, but is read while stripes need it. */
struct former {
    struct disk *disk; /* NULL if there is none */
    unsigned seat;     /* that it had */
};

struct roster {
    /* Never held over I/O. The atomics change under it, and may be read without. */
    pthread_mutex_t lock;
    struct label label; /* changed under the commit lock as well, so either one is enough to read */
    struct member members[VOLUME_MAX_MEMBERS];
    struct former formers[VOLUME_MAX_PATHS]; /* by site */
    atomic_uint_least64_t online, readable;  /* seats */
    atomic_uint_least64_t covered;           /* seats of which a former member can be read */
    atomic_uint_least64_t holding, voting, draining;
    atomic_uint_least64_t unaudited;   /* online seats whose shards have yet to be listed */
    atomic_uint_least64_t behind;      /* those of them that are known to have missed something */
    atomic_uint_least64_t admissions;  /* counts members coming online */
    atomic_uint_least64_t generation;  /* counts all changes of state and role */
    atomic_uint_least64_t publishings; /* odd while labels are being written */
    atomic_bool unpublished;           /* the members' labels are not `label` yet */
};

/* For a change of the label or of members. Ending it brings the sets of seats up to date. */
struct label *roster_edit(struct volume *volume);
void roster_edited(struct volume *volume, bool label_changed);

/* Within an edit. */
void roster_attach(struct volume *volume, unsigned seat, struct disk *disk,
                   enum member_state state);
void roster_detach(struct volume *volume, unsigned seat);

/* Does nothing if `disk` is no longer the seat's. */
void roster_lose(struct volume *volume, unsigned seat, const struct disk *disk,
                 enum member_state state, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* A reference to the disk of each seat in the set, or NULL where it has none. */
struct disks {
    uint64_t seats;
    struct disk *of[VOLUME_MAX_MEMBERS];
};

void roster_disks_to_read(struct volume *volume, uint64_t seats, struct disks *disks);
void roster_disks_to_write(struct volume *volume, uint64_t seats, struct disks *disks);
void disks_release(struct disks *disks);

/* Says whose a job is, so that its outcome can be judged. The job may be NULL. */
void job_for_seat(void *job, unsigned seat);

/*
 * These return a job's result and draw the consequences for its member. A failed write faults it,
 * unless it is full, or the job's own file has gone (-ESTALE). A failed read counts against it.
 */
int roster_judge_write(struct volume *volume, const struct job *job, const char *what);
int roster_judge_read(struct volume *volume, const struct job *job);

void roster_count_io_error(struct volume *volume, const struct job *job, unsigned weight);
void roster_count_checksum_error(struct volume *volume, unsigned seat, const char *what);
void roster_count_repair_read(struct volume *volume, unsigned seat, uint64_t bytes);

/* The seats that answer far slower than the rest, and the latency that is usual. */
uint64_t roster_slow(struct volume *volume, uint64_t *usual);

/* The seats that are online, though a call of theirs has outlasted the time for a hang. */
uint64_t roster_overdue(struct volume *volume);

/* The seats whose members came online after roster.admissions had that value. */
uint64_t roster_admitted_since(struct volume *volume, uint64_t admissions);

struct clrgc_layout roster_layout(struct volume *volume);

bool roster_has_majority(struct volume *volume);

/*
 * With the commit lock. Writes the label, with its epoch as it is or one step on, to every online
 * member. -EIO unless a majority has it. After a shortage, it has yet to be written.
 */
int roster_write_labels(struct volume *volume);
int roster_publish(struct volume *volume);

/* Not zero. */
uint64_t roster_random_id(void);

#endif
