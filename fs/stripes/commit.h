/* What must be done before a commit. */
#ifndef FS_STRIPES_COMMIT_H
#define FS_STRIPES_COMMIT_H

#include "fs/stripes/private.h"

/* The journal's before_commit(). */
int commit_prepare(void *context);

#endif
