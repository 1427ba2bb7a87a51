/* The daemon's side of the commands on snapshots. */
#ifndef FS_CONTROL_SERVE_SNAPSHOTS_H
#define FS_CONTROL_SERVE_SNAPSHOTS_H

#include <jansson.h>

#include "fs/control/message.h"

/* Adds what it has to tell to `reply`, also after an error. */
int serve_snapshots(struct volume *volume, const struct files_cache *cache,
                    const struct message *message, json_t *reply, struct problem *why);

#endif
