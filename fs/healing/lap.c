/* Walks to the last stripe, and then from the first to where it began. */
#include "fs/healing/lap.h"

#include <limits.h>

#define COME_ROUND INT_MAX

struct walk {
    const struct lap *lap;
    cohort_filter_fn *filter;
    stripe_visit_fn *visit;
    void *context;
};

static bool filter_cohort(void *context, const struct cohort *cohort)
{
    const struct walk *walk = context;
    return walk->filter(walk->context, cohort);
}

static int visit_stripe(void *context, const struct stripe *stripe)
{
    const struct walk *walk = context;
    return walk->lap->wrapped && stripe->serial >= walk->lap->start
               ? COME_ROUND
               : walk->visit(walk->context, stripe);
}

int lap_walk(struct healing *healing, struct lap *lap, cohort_filter_fn *filter,
             stripe_visit_fn *visit, void *context)
{
    struct walk walk = {lap, filter, visit, context};
    for (;; *lap = (struct lap){lap->start, 0, true}) {
        int result =
            stripes_walk_cohorts(healing->stripes, filter_cohort, &lap->next, visit_stripe, &walk);
        if (result && result != COME_ROUND)
            return result;
        if (lap->wrapped || !lap->start)
            break;
    }
    *lap = (struct lap){0};
    return 0;
}
