/* Which cohort a stripe is in, and sets of cohorts in memory. The stripe's row must make sense. */
#ifndef FS_STRIPES_COHORTS_H
#define FS_STRIPES_COHORTS_H

#include "fs/stripes/coder.h"
#include "meta/cohort.h"

struct cohorts {
    struct cohort *of;
    size_t count, room;
};

/* Class c is the capacities from 2^c bytes to below twice that. */
static inline unsigned size_class_of(uint64_t capacity)
{
    return 63 - (unsigned)__builtin_clzll(capacity | 1);
}

/* What `filed` should be. */
uint64_t cohort_filing(const struct stripe *stripe, const struct coder *coder);
struct cohort_key cohort_key_of(const struct stripe *stripe, const struct coder *coder);

static inline struct clrgc_layout cohort_layout(const struct cohort *cohort)
{
    return (struct clrgc_layout){cohort->key.family, cohort->key.n, cohort->key.k, cohort->key.d};
}

/* The seats that have a shard of every one of its stripes. */
uint64_t cohort_common_seats(const struct cohort *cohort);

/* NULL if it is not there. */
struct cohort *cohorts_find(const struct cohorts *cohorts, struct cohort_key key);

/* Finds it or adds it empty, which moves the others. NULL if memory stays short. */
struct cohort *cohorts_get(struct cohorts *cohorts, struct cohort_key key);
void cohorts_drop_empty(struct cohorts *cohorts);

void cohort_add(struct cohort *cohort, const struct stripe *stripe, const struct coder *coder);
void cohort_remove(struct cohort *cohort, const struct stripe *stripe, const struct coder *coder);

#endif
