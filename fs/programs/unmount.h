/* Unmounts a volume, and waits until all is durable and its members are free. */
#ifndef FS_PROGRAMS_UNMOUNT_H
#define FS_PROGRAMS_UNMOUNT_H

#include <stdbool.h>

/* `flags` are those of umount2(2); with either there is no wait. Failures go to stderr. */
bool unmount_volume(const char *path, int flags);

#endif
