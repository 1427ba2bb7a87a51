/* The steps of opening a volume, for those who need only some. */
#ifndef FS_VOLUME_OPEN_H
#define FS_VOLUME_OPEN_H

#include "fs/volume/private.h"

struct members *volume_new_members(const struct volume_options *options);

/* Reads the volume, and neither writes nor starts background work. */
struct volume *volume_load(const struct volume_options *options, int *error, struct problem *why);
void volume_free(struct volume *volume);

/* volume_open() and volume_close(), which swap the files' references with these. */
int volume_take_over(const struct volume_options *options, struct references **references,
                     struct volume **opened, struct problem *why);
int volume_hand_over(struct volume *volume, struct references **references);

#endif
