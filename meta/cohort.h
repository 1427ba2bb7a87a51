/*
 * A cohort is the sealed stripes that are alike for repair and compaction. Each has a row of totals
 * and a list of its stripes, so that nobody has to search the stripe table.
 */
#ifndef META_COHORT_H
#define META_COHORT_H

#include "meta/meta.h"

#define COHORT_SEATS 64
#define COHORT_UNFILED 127

struct cohort_key {
    uint8_t family, n, k, d;
    uint8_t size; /* their capacities are from 2^size bytes to below twice that */
    uint8_t fill; /* at least so many 64ths are live; COHORT_UNFILED if they are on no list */
    bool damaged;
    uint64_t bad; /* the seats whose shards are */
};

/* The list of stripes whose live bytes may no longer suit their cohort. */
#define COHORT_MISFILED ((struct cohort_key){0})

struct cohort {
    struct cohort_key key;
    uint64_t stripes, capacity;
    uint64_t live;  /* each stripe's, rounded down to a 64th of its capacity */
    uint64_t seats; /* that have shards */
    uint64_t shards[COHORT_SEATS], bytes[COHORT_SEATS];
};

bool cohort_key_equal(struct cohort_key a, struct cohort_key b);

/* Stores the totals, or deletes those of an empty one. */
int cohort_put(struct meta *meta, const struct cohort *cohort);

/* The visitor returns 0 to go on. -EBADMSG for a row that makes no sense. */
typedef int cohort_load_fn(void *context, const struct cohort *cohort);
int cohort_load_all(struct meta *meta, cohort_load_fn *visit, void *context);

/* Neither minds if the list has it already, or lacks it. */
int cohort_list_add(struct meta *meta, struct cohort_key key, uint64_t serial);
int cohort_list_remove(struct meta *meta, struct cohort_key key, uint64_t serial);

/* The first serial on the list that is at least `from`: 1 if there is one, else 0. */
int cohort_list_next(struct meta *meta, struct cohort_key key, uint64_t from, uint64_t *serial);

/* Takes the first off that list: 1 if there is one, else 0. */
int cohort_take_misfiled(struct meta *meta, uint64_t *serial);

/* Deletes all totals. */
int cohort_clear(struct meta *meta);

#endif
