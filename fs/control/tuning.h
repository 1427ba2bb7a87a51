/* The options of a mounted volume, and how they change. Any thread may call anything. */
#ifndef FS_CONTROL_TUNING_H
#define FS_CONTROL_TUNING_H

#include <jansson.h>
#include <pthread.h>

#include "fs/control/options.h"

/* What the session does for it. Both are called with the lock. */
struct tuning_listener {
    void *context;
    void (*changed)(void *context, const struct mount_options *options);
    /* Has another thread call tuning_await_reopening(). */
    void (*reopen_soon)(void *context);
};

struct tuning {
    struct tuning_listener listener;
    bool root;            /* has mounted */
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t idle;
    struct mount_options now;
    unsigned commands; /* that may change the volume, and are under way */
    bool reopening;
    struct problem failure; /* of the last reopening */
};

void tuning_init(struct tuning *tuning, const struct mount_options *options, bool root,
                 struct tuning_listener listener);

/* These go round a command that may change the volume, which is refused while that is reopened. */
int tuning_begin_command(struct tuning *tuning, struct problem *why);
void tuning_end_command(struct tuning *tuning);

/* Applies a list of options, or refuses all of it. */
int tuning_set(struct tuning *tuning, struct volume *volume, const char *list, struct problem *why);

/*
 * The same for the list of a remount, in which the flags of mount(2) are whole. It skips what only
 * a new mount can change, and names that in `why`. A change of ro or rw is only begun.
 */
int tuning_remount(struct tuning *tuning, struct volume *volume, const char *list,
                   struct problem *why);

/* If one has been begun: waits for the commands, and returns true with the options for it. */
bool tuning_await_reopening(struct tuning *tuning, struct volume_options *options);
void tuning_reopened(struct tuning *tuning, int error, const struct problem *why);

/* Adds its keys to a report. */
void tuning_report(struct tuning *tuning, json_t *report);

#endif
