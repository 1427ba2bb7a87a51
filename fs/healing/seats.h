/* What the labels are told once the healer has drained a member or evened the members out. */
#ifndef FS_HEALING_SEATS_H
#define FS_HEALING_SEATS_H

#include "fs/healing/private.h"

/* Frees one of the seats that is drained, or spares one that is out and holds nothing. */
bool seats_release(struct healing *healing, uint64_t seats);

/* Unless a member has come online since standing.admissions had that value. */
int seats_end_rebalance(struct healing *healing, uint64_t admissions);

#endif
