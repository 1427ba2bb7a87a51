/* What the simulation's controls and its calls share. */
#ifndef TESTS_SUPPORT_SIM_PRIVATE_H
#define TESTS_SUPPORT_SIM_PRIVATE_H

#include <pthread.h>

#include "tests/support/sim.h"
#include "tests/support/sim_node.h"

#define SIM_MAX_HANDLES 1024 /* the usual limit of a process */
#define SIM_TRACE_LENGTH 4096

struct sim_disk {
    enum sim_state state;
    struct node *root;
    struct node *under; /* the directory that it is mounted on */
    uint64_t inode, capacity, changes;
    const char *path;
    uint64_t taken;      /* bytes that others use */
    uint64_t file_limit; /* UINT64_MAX for none */
};

struct sim_handle {
    struct node *node, *root;
    unsigned disk;
    enum io_flags flags;
    enum {
        SIM_UNLOCKED,
        SIM_SHARED,
        SIM_EXCLUSIVE
    } lock;
    char name[2 * NODE_NAME_MAX];
};

/* Calls link back in time, so that a copy shares the trace of its original. */
struct sim_trace {
    size_t holders;
    struct sim_trace *earlier;
    char text[];
};

struct sim {
    struct io io;
    unsigned disk_count;
    struct sim_disk disks[SIM_MAX_DISKS];
    struct sim_handle *handles[SIM_MAX_HANDLES];
    size_t calls_running;
    unsigned ignored_syncs;
    uint64_t syncs[SIM_SYNCS];
    struct {
        enum sim_fault kind;
        uint64_t nth, calls;
        int disk;
    } fault;
    struct {
        int error;
        unsigned one_in;
        uint64_t until, seed;
    } shortage;
    sim_tap_fn *tap;
    void *tap_context;
    sim_watch_fn *watch;
    void *watch_context;
    struct sim_trace *trace;
};

/* One lock for all simulations, because copies share their contents. */
extern pthread_mutex_t sim_mutex;
extern pthread_cond_t sim_changed;
extern const struct io sim_calls;

/* These need the lock. */
uint64_t sim_free_bytes(const struct sim_disk *disk);
uint64_t sim_free_files(const struct sim_disk *disk);
bool sim_starves(struct sim *sim);
void sim_note(struct sim *sim, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
