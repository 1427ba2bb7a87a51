/*
 * The pipeline that moves shards. Several stripes are read and written at once. Their shards are
 * then made durable in batches, and only after that entered in the rows. For the healer's thread.
 */
#ifndef FS_HEALING_TRANSFER_H
#define FS_HEALING_TRANSFER_H

#include "fs/healing/choose.h"

/* Waits for its turn first. No stripe may be in two transfers at once. */
void transfer_start(struct healing *healing, enum task_kind task, const struct stripe *stripe,
                    const struct move *move);

/* Waits until no disk has work of theirs, but for the syncs. */
void transfers_pause(struct healing *healing);

/* Ends the batch if it has waited long enough. */
void transfers_keep_up(struct healing *healing);

/* Waits until every one is over. Returns whether there was any. */
bool transfers_finish(struct healing *healing);

#endif
