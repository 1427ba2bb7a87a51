/* Verifying every byte of every shard. What it finds, repair mends. */
#ifndef FS_HEALING_SCRUB_H
#define FS_HEALING_SCRUB_H

#include "fs/healing/private.h"

/* Takes up a scrub that an earlier mount left unfinished. */
int scrub_resume(struct healing *healing);

/* For the healer, when it has nothing else to do. Returns whether it got on. */
bool scrub_work(struct healing *healing);

/* At the start, also of a mount that cannot scrub. */
int scrub_recall_last(struct healing *healing);

/* Ends one that has been cancelled. */
void scrub_heed_cancel(struct healing *healing);

#endif
