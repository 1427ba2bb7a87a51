/* Gives a directory that was just looked at its seat. With the sites' lock and the commit lock. */
#ifndef FS_MEMBERS_ADMIT_H
#define FS_MEMBERS_ADMIT_H

#include "fs/members/sites.h"

/* The seat's own member is back. */
int admit_member(struct volume *volume, struct site *site, unsigned seat);

/* An empty directory, or one that had the seat before, takes the place of any that has it now. */
int admit_successor(struct volume *volume, struct site *site, unsigned seat);

/* These two need no commit lock. The seat that a former member could have again, or -1. */
int admit_old_seat(struct volume *volume, const struct site *site);

/* Lets the monitor take a faulted member back. Returns whether it was faulted. */
bool admit_pardon(struct volume *volume, unsigned seat);

#endif
