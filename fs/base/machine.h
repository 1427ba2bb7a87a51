/* What the machine has. */
#ifndef FS_BASE_MACHINE_H
#define FS_BASE_MACHINE_H

#include <stdint.h>

/* Bytes of RAM, or the lowest limit of this process's control group and those above it. */
uint64_t machine_memory(void);

/* The same for a control group as /proc/self/cgroup lists it, beneath another root. */
uint64_t machine_group_limit(const char *listing, const char *root);

#endif
