/* Says what the fstab line must become when a volume's members change. */
#ifndef FS_PROGRAMS_FSTAB_H
#define FS_PROGRAMS_FSTAB_H

#include <jansson.h>
#include <stdio.h>

#include "fs/control/mounts.h"

/* The line keeps those globs of the mount's source that still match a member. */
int fstab_advise(FILE *out, const struct mount_entry *mount, json_t *report, struct problem *why);

#endif
