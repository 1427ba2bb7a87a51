/*
 * How the umount helper learns that the daemon has let go of the members, and whether all was
 * durable by then. The daemon holds a pipe, which the helper opens through /proc. It writes one
 * byte if the volume closed well, and then closes the pipe, as its death would too.
 */
#ifndef FS_CONTROL_FAREWELL_H
#define FS_CONTROL_FAREWELL_H

#include <jansson.h>
#include <stdbool.h>

struct farewell {
    int ends[2];
};

int farewell_open(struct farewell *farewell);
json_t *farewell_address(const struct farewell *farewell);
void farewell_say(struct farewell *farewell, bool durable);

/* Returns a descriptor for farewell_hear(). Fails if the daemon is in another PID namespace. */
int farewell_listen(json_t *address);

/* Waits for as long as it takes. Returns whether the volume closed well. */
bool farewell_hear(int listener);

#endif
