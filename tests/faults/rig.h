/*
 * A volume on simulated disks, with a workload and its history. Functions that return bool leave
 * the reason for a failure in `why`, so that a test can also expect one.
 */
#ifndef TESTS_FAULTS_RIG_H
#define TESTS_FAULTS_RIG_H

#include <stdatomic.h>

#include "fs/base/numbers.h"
#include "fs/volume/status.h"
#include "tests/faults/history.h"
#include "tests/support/sim.h"

struct setup {
    struct clrgc_layout layout;
    unsigned members; /* at first */
    unsigned disks;   /* those, and empty ones to add */
    uint64_t capacity;
    size_t file_bytes;
    const struct stripe_sizes *sizes; /* NULL for the usual ones */
    unsigned metadata;                /* so many of the members, the last ones, hold no shards */
    bool fsync_by_file;
    bool snapshots;
    int compression;
};

extern const struct setup rig_msr4, rig_msr6, rig_rgc12, rig_msr4_metadata, rig_msr6_by_file;
extern const struct setup rig_msr4_large, rig_msr6_large, rig_rgc12_large;
extern const struct setup rig_msr4_snapshots, rig_msr6_compressed, rig_msr6_compressed_by_file;

struct rig {
    struct setup setup;
    uint64_t seed;
    struct sim *sim;
    struct history *history;
    struct volume_options options;
    struct volume *volume; /* NULL while closed */
    /* Sets of disks: the members, and those that have been out since it was last healthy. */
    atomic_uint members, out;
    bool impaired; /* a fault is injected, so healing may not get the volume healthy */
    bool refused;  /* the failure was an error from the volume, not a wrong answer or a hang */
    bool (*after_crash)(struct rig *rig); /* what the admin must then repeat, or NULL */
    struct problem why;
};

/* The count, or a fraction of it in a short run under a sanitizer, which is that much slower. */
size_t rig_share(size_t count);

/* CLRGC_SEED, or 1. */
uint64_t rig_seed(void);

/* Makes a volume on new disks, and aborts if it cannot. */
void rig_create(struct rig *rig, const struct setup *setup, uint64_t seed);
int rig_make_volume(struct rig *rig, bool force);

/* Takes the simulation and the history. The process aborts if the rig then hangs. */
void rig_adopt(struct rig *rig, const struct setup *setup, struct sim *sim, struct history *history,
               uint64_t seed);

/* A second rig on the disks of a closed one, as they are now. Destroy it first. */
void rig_copy(struct rig *rig, const struct rig *original);

/* Also closes the volume. Fails if a handle was left open. */
bool rig_destroy(struct rig *rig);

/* Mounts, and checks all files against the history. */
bool rig_open(struct rig *rig);
bool rig_close(struct rig *rig);

/* Judges the result of a call that has left its reason in `why`. */
bool rig_accept(struct rig *rig, int error);

bool rig_step(struct rig *rig, enum step_kind kind);
bool rig_work(struct rig *rig, size_t steps);

/* Every kind of step, in few calls. */
bool rig_work_briefly(struct rig *rig);

/* Takes the disks away, and returns them. */
void rig_lose(struct rig *rig, unsigned disks);
void rig_return(struct rig *rig, unsigned disks);

/* `count` more of the members that are not in `chosen`. */
unsigned rig_choose(struct rig *rig, unsigned chosen, unsigned count);

/* For status_free(). */
struct status *rig_status(struct rig *rig);
bool rig_writable(struct rig *rig);

/* Wait until no background work is left, and until the volume is healthy too. */
bool rig_settle(struct rig *rig);
bool rig_heal(struct rig *rig);

/* Whether fsck finds nothing in the closed volume. */
bool rig_check(struct rig *rig);

/* Prints the reason. With CLRGC_KEEP=FOLDER, leaves the disks and the trace of calls there. */
void rig_report(struct rig *rig, struct sim *disks);

/* Reports and aborts unless it passed, for the volume may still be running. */
void rig_must(struct rig *rig, bool passed);

bool rig_fail(struct rig *rig, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
