/* What the stripes lack, and how much of that can be mended now. With no lock. */
#ifndef FS_HEALING_CENSUS_H
#define FS_HEALING_CENSUS_H

#include "fs/healing/choose.h"

/* For the healer's thread. Returns whether it took a new one, as the last was out of date. */
bool census_update(struct healing *healing, const struct outlook *outlook);

/* Sets `least_margin` and `degraded`, from the totals alone. */
void census_report(struct healing *healing, struct healing_report *report);

#endif
