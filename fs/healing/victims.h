/* Which stripes a pass of the compactor rewrites. With no lock. */
#ifndef FS_HEALING_VICTIMS_H
#define FS_HEALING_VICTIMS_H

#include "fs/healing/private.h"

#define WHOLE 64

struct victims {
    struct healing *healing;
    enum {
        VICTIMS_LOOSE, /* mostly dead, or short */
        VICTIMS_UNCONVERTED,
        VICTIMS_DAMAGED,
        VICTIMS_ALL, /* that are not damaged */
    } kind;
    unsigned live_below;  /* in 64ths of the capacity */
    unsigned short_below; /* a class of size */
    struct clrgc_layout layout;
    uint64_t horizon; /* later serials are this pass's own work, or too new to judge */
    uint64_t first;   /* earlier ones are left out too */
};

struct victim_totals {
    uint64_t count, capacity, live;
};

/* The stripe's capacity if it is one of them, else 0. */
uint64_t victim_capacity(const struct victims *victims, const struct stripe *stripe);

/* Exact if they are few, and else from their cohorts' totals. */
int victims_survey(const struct victims *victims, struct victim_totals *totals);

/* In the order of their writing. Other stripes may be among them. */
int victims_walk(const struct victims *victims, stripe_visit_fn *visit, void *context);

struct merging {
    uint64_t largest;     /* the capacity of a new stripe */
    unsigned small_below; /* a class of size */
    uint64_t bytes;       /* in small stripes, if they would fill a large one; else 0 */
};

struct merging victims_to_merge(struct healing *healing);

#endif
