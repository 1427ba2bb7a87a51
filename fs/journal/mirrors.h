/*
 * Writing to the live mirrors. One that misses a write stops being live, and is off the labels
 * before the next commit is acknowledged. If none takes a write they stay as they were, and it can
 * be made again. Unless noted, the caller holds the write lock and not the journal's.
 */
#ifndef FS_JOURNAL_MIRRORS_H
#define FS_JOURNAL_MIRRORS_H

#include "fs/journal/private.h"

/* The sealed pages. After an error some mirrors may have them, so they must be appended again. */
int mirrors_append(struct journal *journal);

int mirrors_checkpoint(struct journal *journal);
uint64_t mirrors_log_length(struct journal *journal);
void mirrors_trim_logs(struct journal *journal);

/* Runs a batch of writes, and keeps live only the mirrors that took theirs. */
int mirrors_write(struct journal *journal, struct batch *batch);

/* Syncs both files of each mirror, after adding `record` to the logs that lack it. */
int mirrors_sync(struct journal *journal, struct buffer *record);

void mirrors_drop(struct journal *journal, uint64_t seats);

#endif
