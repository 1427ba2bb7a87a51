/* What the labels are told once the healer has drained a member or evened the members out. */
#ifndef FS_HEALING_SEATS_H
#define FS_HEALING_SEATS_H

#include "fs/volume/volume.h"

/* Frees those of the seats that are drained, and spares those that are out and hold nothing. */
bool seats_release(struct volume *volume, uint64_t seats);

bool seats_want_rebalance(struct volume *volume);

/* Unless a member has come online since roster.admissions had that value. */
int seats_end_rebalance(struct volume *volume, uint64_t admissions);

#endif
