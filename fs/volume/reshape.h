/* The ends of adding and removing members, which the healer reaches. Their starts are volume.h's.
 */
#ifndef FS_VOLUME_RESHAPE_H
#define FS_VOLUME_RESHAPE_H

#include "fs/volume/volume.h"

/* Frees those of the seats that are drained, and spares those that are out and hold nothing. */
bool reshape_release_seats(struct volume *volume, uint64_t seats);

bool reshape_wants_rebalance(struct volume *volume);

/* Unless a member has come online since roster.admissions had that value. */
int reshape_end_rebalance(struct volume *volume, uint64_t admissions);

/* Whether one directory is the other, or lies inside it. */
bool places_overlap(const struct io_place *a, const struct io_place *b);

#endif
