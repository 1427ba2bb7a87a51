/* The work of a rollback that has begun. With the lock `changing` and no other. */
#ifndef FS_FILES_ROLLBACK_H
#define FS_FILES_ROLLBACK_H

#include "fs/files/access.h"

/* Returns 1 if more is left, and 0 if there is no rollback any more. */
int rollback_step(struct files *files);

#endif
