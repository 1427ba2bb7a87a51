/* The last resort of a change that is half made, and so would stop the volume if it failed. */
#ifndef FS_JOURNAL_RECALL_H
#define FS_JOURNAL_RECALL_H

#include "fs/journal/private.h"

/*
 * With the journal's lock. Reads the page from a mirror's path, even if its member is out: taking
 * that back may have to wait for this very change. It waits for a path that hangs, and for the time
 * of a hang where the files are gone.
 */
int mirrors_recall(struct journal *journal, uint32_t number, uint8_t *page);

#endif
