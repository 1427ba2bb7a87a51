/* What all changes of a mounted volume's members or layout share. Each is one new label. */
#ifndef FS_VOLUME_CHANGE_H
#define FS_VOLUME_CHANGE_H

#include "fs/volume/volume.h"

/* Takes the sites' lock, looks at the members, and takes the commit lock. */
void change_begin(struct volume *volume);

/* Gives up both locks, and returns `result`. */
int change_end(struct volume *volume, int result);

/* Commits first: one change at a time must reach a majority, or two majorities need not meet. */
int change_prepare(struct volume *volume, struct problem *why);

int change_publish(struct volume *volume, struct problem *why);

/* The seats that are online, hold shards and are not being drained. */
uint64_t change_staying(struct volume *volume);

/* With the volume's lock. space_fit(), if all shards were placed anew on these seats. */
uint64_t change_fit_on(struct volume *volume, uint64_t seats, unsigned n);

#endif
