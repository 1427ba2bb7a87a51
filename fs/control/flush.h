/*
 * Has the kernel hand the daemon the writes that it caches: stores through mmap and, with
 * writeback, any to a file that is still open. On a FUSE mount syncfs(2) waits for none of them,
 * and may not even send them all. These calls wait for the daemon, so the daemon itself makes them
 * in a child.
 */
#ifndef FS_CONTROL_FLUSH_H
#define FS_CONTROL_FLUSH_H

#include <stdbool.h>
#include <sys/types.h>

/*
 * Writes back the files on `device` that any process has mapped, or with `open_too` has open, as
 * far as /proc shows them to the caller. Returns how many it saw and could not open, or an error.
 */
int flush_files(dev_t device, bool open_too);

/*
 * Given an open root directory: the mapped ones, and then syncfs(2) until that brings no more.
 */
int flush_mount(int root);

/*
 * After a rollback: has the kernel ask anew for the attributes of the files that are open. It would
 * append to them at their old size.
 */
void flush_refresh(dev_t device);

#endif
