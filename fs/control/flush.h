/*
 * Has the kernel hand the daemon the stores through mmap, the only writes that it caches. On a FUSE
 * mount syncfs(2) waits for none of them, and may not even send them all. These calls wait for the
 * daemon, so the daemon itself makes them in a child.
 */
#ifndef FS_CONTROL_FLUSH_H
#define FS_CONTROL_FLUSH_H

#include <sys/types.h>

/*
 * Writes back the files on `device` that any process has mapped, as far as /proc shows them to the
 * caller. Returns how many mappings it saw and could not open, or an error.
 */
int flush_mappings(dev_t device);

/* As that, given an open root directory. Then it calls syncfs(2) until that brings no more. */
int flush_mount(int root);

#endif
