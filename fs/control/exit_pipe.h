/*
 * How the umount helper learns that the daemon has let go of the members, and whether all was
 * durable by then. The daemon holds a pipe, which the helper opens through /proc. It writes one
 * byte if the volume closed well, and then closes the pipe, as its death would too.
 */
#ifndef FS_CONTROL_EXIT_PIPE_H
#define FS_CONTROL_EXIT_PIPE_H

#include <jansson.h>
#include <stdbool.h>

#define EXIT_PIPE_KEY "farewell" /* in the reply to a sync; released programs look for it */

struct exit_pipe {
    int ends[2];
};

int exit_pipe_open(struct exit_pipe *exit_pipe);
json_t *exit_pipe_address(const struct exit_pipe *exit_pipe);
void exit_pipe_report(struct exit_pipe *exit_pipe, bool durable);

/* Returns a descriptor for exit_pipe_await(). Fails if the daemon is in another PID namespace. */
int exit_pipe_listen(json_t *address);

/* Waits for as long as it takes. Returns whether the volume closed well. */
bool exit_pipe_await(int listener);

#endif
