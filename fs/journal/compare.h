/* Comparing every page of every mirror. */
#ifndef FS_JOURNAL_COMPARE_H
#define FS_JOURNAL_COMPARE_H

#include "fs/journal/private.h"

/*
 * With no lock. Takes the pass some way on, and returns 1 if more is left. Given a worker, it also
 * mends the mirrors and fills the joining ones, until that stops.
 */
int mirrors_compare(struct journal *journal, struct worker *mender, struct comparison *pass);

#endif
