/*
 * The daemon's line in /run/mount/utab. Given an absolute path that has no line there, umount(8)
 * asks statfs(2) for the type, hears "fuse", and runs no helper. Only root may write the file.
 */
#ifndef FS_CONTROL_UTAB_H
#define FS_CONTROL_UTAB_H

/* Also drops the lines that dead daemons have left for that mount point. */
int utab_add(const char *target);

/* Drops this process's line, unless umount(8) has. */
int utab_remove(void);

#endif
