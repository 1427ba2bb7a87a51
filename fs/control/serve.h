/* The daemon's side of a command. */
#ifndef FS_CONTROL_SERVE_H
#define FS_CONTROL_SERVE_H

#include "fs/control/exit_pipe.h"
#include "fs/control/tuning.h"
#include "fs/files/snapshots.h"
#include "fs/volume/volume.h"

/* The mount, as far as commands need it. */
struct served {
    struct volume *volume;
    const struct files_cache *cache;
    const struct exit_pipe *exit_pipe;
    struct tuning *tuning;
};

/*
 * Carries out a request, and returns the reply, which the caller frees, or NULL if memory ran out.
 * Only a `trusted` caller changes the volume or learns the names of files.
 */
char *serve_request(const struct served *served, const char *bytes, size_t length, bool trusted);

#endif
