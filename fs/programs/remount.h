/* mount -o remount: tells the kernel and the daemon, in the order that loses no write. */
#ifndef FS_PROGRAMS_REMOUNT_H
#define FS_PROGRAMS_REMOUNT_H

#include "fs/base/problem.h"

/* `list` has been parsed, and is whole as far as the flags of mount(2) go. */
int remount_volume(const char *path, const char *list, struct problem *why);

#endif
