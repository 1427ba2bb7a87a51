/*
 * Delivers events to syslog and to the hook. Each has its own bounded queue and thread, so neither
 * holds up the volume or the other.
 */
#ifndef FS_CONTROL_EVENTS_H
#define FS_CONTROL_EVENTS_H

#include "fs/volume/volume.h"

struct events;

/* `hook` may be empty. The mount point must outlive the result, which is NULL if memory ran out. */
struct events *events_new(const char *mountpoint, const char *hook);
void events_set_hook(struct events *events, const char *hook);

/* The event_fn, whose context is a `struct events`. */
void events_post(void *context, const struct event *event);

/* Events wait until this, so that a hook finds the volume mounted. */
int events_start(struct events *events);

/* Delivers what is queued, but gives a slow hook only a few more seconds. */
void events_free(struct events *events);

#endif
