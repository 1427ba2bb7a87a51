/*
 * One seeded life of a volume on simulated disks. It has a process of its own, and one thread
 * drives it. A verdict ends the process. Sets of disks are bits.
 *
 * Any call of the volume may fail for a cause that passes, since a busy machine looks like a hung
 * disk. What must work is therefore tried until it does, or until a long patience is over.
 */
#ifndef TESTS_LIFE_LIFE_H
#define TESTS_LIFE_LIFE_H

#include <stdatomic.h>

#include "fs/base/clock.h"
#include "fs/volume/status.h"
#include "tests/life/model.h"
#include "tests/life/survey.h"
#include "tests/support/seed.h"

#define LIFE_STEPS 30
#define LIFE_LOG_LIMIT (256 * KIB) /* on disks this small */
#define LIFE_MAX_INODES 65536

#define LIFE_SNAPSHOTS 4

struct life_snapshot {
    enum {
        SNAPSHOT_NONE,
        SNAPSHOT_SURE,
        SNAPSHOT_UNSURE, /* it is there whole, or not at all */
    } state;
    char name[FILES_NAME_MAX + 1];
    struct model model;
};

struct life {
    uint64_t seed;
    struct sim *sim;
    struct volume_options options;
    struct volume *volume;
    struct model model;
    struct survey survey; /* the last one */
    unsigned r;           /* the least of all layouts so far */

    bool with_metadata; /* it draws metadata members */
    bool with_snapshots;
    struct life_snapshot snapshots[LIFE_SNAPSHOTS];
    struct scene scene;
    uint64_t yanked;    /* disks unplugged since the last recovery, which may be faulted for it */
    uint64_t squeezed;  /* others have taken space or inodes */
    uint64_t choked;    /* so much of it that commits may fail */
    uint64_t unwatched; /* at a path that the volume may have let go with a removed member */
    bool mirrors_were_gone, needs_scrub;
    unsigned out; /* members that were out or full at the last check, and faults since */

    /* These are set by the volume's threads. */
    atomic_uint losses;          /* of members, since the last check */
    atomic_uint changes;         /* events that may have made a status stale */
    atomic_bool repair_finished; /* no such event has come since that one */
    atomic_uint largest_record;  /* in pages */
    atomic_bool crashed;         /* the disks were copied, and what follows never happened */

    uint64_t last_serial; /* the highest at the last check */
    uint64_t staged;      /* the id of the stripe that was last seen staged */
    uint64_t tokens;      /* a folder of files that wait to be deleted */
    unsigned next_token;
    uint64_t inodes[LIFE_MAX_INODES]; /* a hash set of the numbers that were handed out */
};

/* life.c */

void life_live(uint64_t seed);
void life_note(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void life_fail(struct life *life, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static inline size_t life_draw(struct life *life, size_t limit)
{
    return seed_below(&life->seed, limit);
}

/* One of the set, as a set. */
uint64_t life_draw_from(struct life *life, uint64_t set);
struct clrgc_layout life_draw_layout(struct life *life, unsigned members);

/* For a wait. life_pause() sleeps a little, and returns false once that time has come. */
uint64_t life_deadline(void);
bool life_pause(uint64_t deadline);
void life_sleep(const struct life *life, unsigned looks);

/* SIGALRM ends a life whose step takes several times the patience. */
void life_wind_alarm(void);

/* How many times longer the volume's delays are, for the sanitizer in CLRGC_SANITIZER. */
unsigned life_pace(void);

/* Both are valid until the next call. */
const struct status *life_status(struct life *life);
const struct survey *life_survey(struct life *life);
void life_survey_copy(struct life *life, struct sim *snapshot);

/* work.c */

/* Fails the life unless the result is success, or an error that a fault can cause. */
bool work_went_well(struct life *life, int64_t result, const char *what);
int work_make(struct life *life, uint64_t parent, const char *name, mode_t mode, const char *target,
              uint64_t *inode);
int work_commit(struct life *life);
void work_write_file(struct life *life, struct file *file, size_t at, size_t length);
void work_delete_largest(struct life *life);
/* After a commit that changed something: learns what became of the unsure files. */
void work_settle_files(struct life *life);
/* Returns the first error of the volume. A wrong answer fails the life. */
int work_read_all(struct life *life, struct volume *volume, struct problem *why);

/* Fails the life for a wrong answer, or an error that no fault can cause. */
void work_judge(struct life *life, int result, const struct problem *why);

/* snapshots.c */

bool snapshots_exist(const struct life *life);
/* As an admin would who needs room. */
void snapshots_delete_all(struct life *life);
/* These go with the functions for the live files. */
void snapshots_settle(struct life *life);
int snapshots_read_all(struct life *life, struct volume *volume, struct problem *why);

unsigned snapshots_largest_excuse(const struct life *life);
void snapshots_release(struct life *life);
/* model_excuse_loss(), for the live files and for each snapshot. */
void life_excuse_loss(struct life *life);

/* crowd.c */

void crowd_clear(struct life *life);

/* disks.c */

void disks_unplug(struct life *life, uint64_t disks, enum sim_state state);
void disks_plug(struct life *life, uint64_t disks);
void disks_wipe(struct life *life, uint64_t disks);
/* The blank disks that can be used up, with one kept for each dead member. */
uint64_t disks_spare(const struct life *life);
const char *disks_path(struct life *life, uint64_t disk);
/* Whether those that are plugged in are enough for the volume to take writes. */
bool disks_suffice(const struct life *life);
/* Whether a disk may lose its shards, with every byte still to be had. */
bool disks_can_bear_loss(struct life *life);

/* admin.c */

/* Returns its path, or NULL. */
const char *admin_plug_blank(struct life *life);

/* faults.c */

/* Returns false if the file does not reach that far. */
bool faults_rot(struct life *life, unsigned disk, const char *name, uint64_t at);

/* mounts.c */

/* Plugs disks back in, as far as it takes. */
void mount_open(struct life *life);
void mount_close(struct life *life);
/* Closes the volume, and goes on with the copy of its disks. */
void mount_abandon(struct life *life, struct sim *copy);

/* recovery.c */

/* Has the volume try again the members that it faulted for being unplugged. */
void recovery_pardon(struct life *life);

/* Has it take a write. */
void recovery_await_writing(struct life *life);

/* metadata.c */
void check_trailing(struct life *life);

/* redundancy.c and checks.c */

void check_redundancy(struct life *life);
/* `waited` says that the step did nothing but wait. */
void check_status(struct life *life, bool waited);
void check_deleting(struct life *life);
void check_records(struct life *life);

#endif
