/* Going through some cohorts' stripes once, starting anywhere. */
#ifndef FS_HEALING_LAP_H
#define FS_HEALING_LAP_H

#include "fs/healing/private.h"

/* Starts a new one at the stripe that would have come next. */
static inline void lap_restart(struct lap *lap)
{
    *lap = (struct lap){lap->next, lap->next, false};
}

/* As stripes_walk_cohorts(). Once it has come round, the next starts from the first stripe. */
int lap_walk(struct healing *healing, struct lap *lap, cohort_filter_fn *filter,
             stripe_visit_fn *visit, void *context);

#endif
