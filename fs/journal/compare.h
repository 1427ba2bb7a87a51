/* Comparing every page of every mirror. */
#ifndef FS_JOURNAL_COMPARE_H
#define FS_JOURNAL_COMPARE_H

#include "fs/journal/private.h"

/*
 * With no lock. Notes the seats that differ from the best. Given a worker, it also mends those and
 * fills the joining ones, until that stops.
 */
int mirrors_compare(struct journal *journal, struct worker *mender, uint64_t *faulty,
                    uint64_t *lost_pages);

#endif
