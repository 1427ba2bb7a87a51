/* What a volume keeps about itself, beside its files. */
#ifndef FS_VOLUME_RECORDS_H
#define FS_VOLUME_RECORDS_H

#include "fs/volume/private.h"

void records_load(struct volume *volume);

/* Now and then, and before the last commit. One thread at a time. */
void records_store(struct volume *volume);

/* When the next scrub becomes overdue, in seconds since 1970; 0 for never. */
uint64_t records_scrub_due(struct volume *volume);

/* It is past that, and none is running. */
bool records_scrub_is_overdue(struct volume *volume);

#endif
