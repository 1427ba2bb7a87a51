/* Where the page store gets the pages that it lacks. */
#ifndef FS_JOURNAL_FETCH_H
#define FS_JOURNAL_FETCH_H

#include "fs/journal/private.h"

/* A pages_fetch_fn for the journal, with its lock. */
int mirrors_fetch(void *context, uint32_t number, uint8_t *page);

#endif
