/*
 * Simulated disks behind a `struct io`, wholly in memory. They fill up, fail, hang and lose power.
 * Each is mounted at its own path. Any thread may call anything; a broken contract aborts.
 */
#ifndef TESTS_SUPPORT_SIM_H
#define TESTS_SUPPORT_SIM_H

#include <stdio.h>

#include "fs/members/io.h"

#define SIM_MAX_DISKS 16

struct sim;

enum sim_state {
    SIM_PRESENT,
    SIM_ABSENT,    /* its path is gone, and its open handles give EIO */
    SIM_UNMOUNTED, /* the same, but its path shows an empty directory of the root filesystem */
    SIM_READ_ONLY,
    SIM_HUNG, /* calls wait until the state changes */
};

enum sim_fault {
    SIM_FAULT_EIO,    /* any call */
    SIM_FAULT_ENOSPC, /* a call that takes space; a write may land in part first */
    SIM_FAULT_SHORT,  /* a read or a write */
    SIM_FAULT_SYNC,   /* a sync fails, and no later one makes those changes durable */
    SIM_FAULT_FLIP,   /* a read returns a wrong bit */
    SIM_FAULT_DEATH,  /* any call, and its disk is absent from then on */
    SIM_FAULT_HANG,   /* any call, and its disk is hung from then on */
    SIM_FAULTS,
};

enum sim_sync {
    SIM_SYNC_LABEL,
    SIM_SYNC_LOG,
    SIM_SYNC_DATABASE,
    SIM_SYNC_SHARD,
    SIM_SYNC_SHARD_FOLDER,
    SIM_SYNC_SHARD_ROOT,
    SIM_SYNC_MEMBER_ROOT,
    SIM_SYNCS,
};

struct sim *sim_new(unsigned disks, uint64_t capacity);

/* Waits for the calls that are under way. Returns how many handles were never closed. */
size_t sim_free(struct sim *sim);

struct io *sim_io(struct sim *sim);

/* The first paths of disk 0, 1 and so on, the same in every simulation. */
const char *const *sim_paths(void);

void sim_set_state(struct sim *sim, unsigned disk, enum sim_state state);
void sim_set_capacity(struct sim *sim, unsigned disk, uint64_t capacity);

/* Puts an empty disk in its place. */
void sim_swap(struct sim *sim, unsigned disk);

/* Empties the disk, and leaves it absent. */
void sim_wipe(struct sim *sim, unsigned disk);

/* Each of two disks gets the other's path. */
void sim_exchange(struct sim *sim, unsigned disk, unsigned other);
const char *sim_path_of(struct sim *sim, unsigned disk);

/* Others take all that is free but for so many bytes and files. UINT64_MAX gives all back. */
void sim_leave_free(struct sim *sim, unsigned disk, uint64_t bytes, uint64_t files);

/* With -EMFILE or -ENOMEM, one in so many of the calls that need a descriptor or memory fail. */
void sim_starve(struct sim *sim, int error, unsigned one_in, uint64_t milliseconds);

/* Flips those bits in eight bytes of a file, and tells what they became. False if there are none.
 */
#define SIM_ROT_MASK 0x5bd1e995c3a5c85cU
bool sim_rot(struct sim *sim, unsigned disk, const char *name, uint64_t at, uint64_t *rotten);

/* Bytes in use, and the calls so far that changed the disk or the directory under its mount. */
uint64_t sim_usage(struct sim *sim, unsigned disk);
uint64_t sim_changes(struct sim *sim, unsigned disk);

/* Fails the nth call from now, counting from 1, of those that the fault applies to. */
void sim_arm(struct sim *sim, enum sim_fault fault, uint64_t nth);

/* Returns the disk that the fault hit, or -1, and how many calls it could have hit. */
int sim_disarm(struct sim *sim, uint64_t *calls);

/* Syncs of that kind report success and do nothing, in copies too. */
void sim_ignore_sync(struct sim *sim, enum sim_sync kind);

/* How many of that kind there have been. */
uint64_t sim_syncs(struct sim *sim, enum sim_sync kind);

/* Runs after each call that may change what a power cut leaves. Waits for calls under way. */
typedef void sim_watch_fn(void *context);
void sim_watch(struct sim *sim, sim_watch_fn *watch, void *context);

/* Sees each write, in copies too. It must not call the simulation. */
typedef void sim_tap_fn(void *context, const char *name, const uint8_t *bytes, size_t length);
void sim_tap(struct sim *sim, sim_tap_fn *tap, void *context);

/* The disks as a power cut now would leave them, and as the daemon's death would. */
struct sim *sim_cut_power(struct sim *sim, uint64_t seed);
struct sim *sim_kill(struct sim *sim);

/* The disks with nothing but what was synced. */
struct sim *sim_keep_synced(struct sim *sim);

/*
 * Writes the disks into numbered folders below a real one, for the programs to look at, and beside
 * them the last calls that changed something in `sim`, those before a cut too.
 */
void sim_keep_failure(struct sim *sim, struct sim *disks, const char *folder);

#endif
