/* Making mirrors. */
#ifndef FS_JOURNAL_MAINTAIN_H
#define FS_JOURNAL_MAINTAIN_H

#include "fs/journal/private.h"

/* The empty ones of a new volume. */
int mirrors_found(struct journal *journal);

#endif
