/* The steps of opening a volume, for those who need only some. */
#ifndef FS_VOLUME_OPEN_H
#define FS_VOLUME_OPEN_H

#include "fs/volume/private.h"

struct members *volume_new_members(const struct volume_options *options);

/* Reads the volume, and neither writes nor starts background work. */
struct volume *volume_load(const struct volume_options *options, int *error, struct problem *why);
void volume_free(struct volume *volume);

#endif
