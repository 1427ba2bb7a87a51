/* Gives a directory that was just probed its seat. With the watchlist's lock and the write lock. */
#ifndef FS_MEMBERS_ADMIT_H
#define FS_MEMBERS_ADMIT_H

#include "fs/members/private.h"

/* The seat's own member is back. */
int admit_member(struct members *members, struct watch *watch, unsigned seat);

/* An empty directory, or one that had the seat before, takes the place of any that has it now. */
int admit_successor(struct members *members, struct watch *watch, unsigned seat);

/* These two need no commit lock. The seat that a former member could have again, or -1. */
int admit_old_seat(struct members *members, const struct watch *watch);

/* Lets the monitor take a faulted member back. Returns whether it was faulted. */
bool admit_pardon(struct members *members, unsigned seat);

#endif
