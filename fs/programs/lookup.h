/* The mounted volumes, and which one a word means. */
#ifndef FS_PROGRAMS_LOOKUP_H
#define FS_PROGRAMS_LOOKUP_H

#include <jansson.h>

#include "fs/control/mounts.h"

#define LOOKUP_TIMEOUT_MS 10000

/*
 * The report of each, with its "mountpoint", in an array that the caller frees. Of one that does
 * not answer there is only that and "error". NULL if the mounts cannot be listed.
 */
json_t *lookup_all(uint64_t timeout_ms, struct problem *why);

/* By its mount point, a path inside it, or its label or id, with or without LABEL= or UUID=. */
int lookup_volume(const char *word, struct mount_entry *mount, struct problem *why);

#endif
