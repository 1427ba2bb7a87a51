/*
 * Where the mirrors should be: r+1 current ones, on metadata members first, and always one on a
 * data member, which trails if the others are enough. With any locks.
 */
#ifndef FS_JOURNAL_PLAN_H
#define FS_JOURNAL_PLAN_H

#include "fs/journal/private.h"

/* Sets of seats. */
struct mirror_plan {
    uint64_t invite;  /* beside those that are joining */
    uint64_t retire;  /* current mirrors that are out, or that others make superfluous */
    uint64_t demote;  /* a current mirror that should trail */
    uint64_t promote; /* the trailing one, if it should be current */
};

struct mirror_plan plan_mirrors(struct journal *journal);

#endif
