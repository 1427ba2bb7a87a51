/* Starts a disk's threads, gives them jobs and ends them. */
#ifndef FS_MEMBERS_DISK_QUEUE_H
#define FS_MEMBERS_DISK_QUEUE_H

#include "fs/members/job.h"

struct disk *disk_new(struct disk_set *set, const char *path);

/* Fails the queued jobs and all later ones. The handles close once the running ones return. */
void disk_retire(struct disk *disk);

void disk_submit(struct job *job);

/* Runs the job in this thread, or returns false if it may not. */
bool disk_run_inline(struct job *job, struct inline_guard *guard);

#endif
