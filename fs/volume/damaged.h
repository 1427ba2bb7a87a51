/* The files that have bytes beyond repair or out of reach. */
#ifndef FS_VOLUME_DAMAGED_H
#define FS_VOLUME_DAMAGED_H

#include "fs/volume/private.h"

/*
 * Gives paths from the root, to be freed: first of the live files, and then of those in snapshots.
 * Returns whether there may be more than `limit`.
 */
bool damaged_list(struct volume *volume, char **paths, size_t limit, size_t *count);

#endif
