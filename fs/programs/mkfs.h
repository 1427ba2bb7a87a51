/* What mkfs.clrgc does and says. In `wish`, the layout has zeroes for what was not given. */
#ifndef FS_PROGRAMS_MKFS_H
#define FS_PROGRAMS_MKFS_H

#include "fs/volume/volume.h"

int mkfs_make(const struct volume_blueprint *wish, bool dry_run, struct problem *why);

/* Prints the layouts that fit the directories, with the command for each. */
int mkfs_compare(const struct volume_blueprint *wish, struct problem *why);

#endif
