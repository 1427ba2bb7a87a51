/* Sorts stripes into cohorts, and adds them up. */
#include "fs/stripes/cohorts.h"

#include <stdlib.h>

#include "fs/base/numbers.h"
#include "meta/memory.h"

#define WHOLE 64

_Static_assert(COHORT_SEATS == VOLUME_MAX_MEMBERS, "a cohort counts the shards of every seat");

/* The limits of the compactor's policies. */
static const uint8_t fills[] = {63, 61, 58, 48, 32, 0};

uint64_t cohort_filing(const struct stripe *stripe, const struct coder *coder)
{
    uint64_t capacity = coder_capacity(coder, stripe->subchunk);
    return round_down(least(stripe->live, capacity), capacity / WHOLE);
}

struct cohort_key cohort_key_of(const struct stripe *stripe, const struct coder *coder)
{
    uint64_t capacity = coder_capacity(coder, stripe->subchunk);
    const uint8_t *fill = fills;
    while (stripe->filed < capacity / WHOLE * *fill)
        fill++;
    return (struct cohort_key){
        .family = (uint8_t)stripe->family,
        .n = (uint8_t)stripe->n,
        .k = (uint8_t)stripe->k,
        .d = (uint8_t)stripe->d,
        .size = (uint8_t)size_class_of(capacity),
        .fill = stripe->filed == STRIPE_UNFILED ? COHORT_UNFILED : *fill,
        .damaged = stripe->damaged,
        .bad = stripe_seats(stripe, stripe->bad),
    };
}

uint64_t cohort_common_seats(const struct cohort *cohort)
{
    uint64_t seats = 0;
    FOR_EACH (seat, cohort->seats)
        seats |= cohort->shards[seat] == cohort->stripes ? bit(seat) : 0;
    return seats;
}

struct cohort *cohorts_find(const struct cohorts *cohorts, struct cohort_key key)
{
    for (size_t i = 0; i < cohorts->count; i++)
        if (cohort_key_equal(cohorts->of[i].key, key))
            return &cohorts->of[i];
    return NULL;
}

struct cohort *cohorts_get(struct cohorts *cohorts, struct cohort_key key)
{
    struct cohort *cohort = cohorts_find(cohorts, key);
    if (cohort)
        return cohort;
    for (unsigned tries = 0; cohorts->count == cohorts->room;) {
        size_t room = 2 * cohorts->room + 8;
        struct cohort *larger = realloc(cohorts->of, room * sizeof *larger);
        if (larger)
            *cohorts = (struct cohorts){larger, cohorts->count, room};
        else if (!memory_await(&tries))
            return NULL;
    }
    cohort = &cohorts->of[cohorts->count++];
    *cohort = (struct cohort){.key = key};
    return cohort;
}

void cohorts_drop_empty(struct cohorts *cohorts)
{
    for (size_t i = cohorts->count; i-- > 0;)
        if (!cohorts->of[i].stripes && i != --cohorts->count)
            cohorts->of[i] = cohorts->of[cohorts->count];
}

static uint64_t sum(uint64_t a, uint64_t b)
{
    return a + b;
}

static void change(struct cohort *cohort, const struct stripe *stripe, const struct coder *coder,
                   uint64_t (*by)(uint64_t, uint64_t))
{
    uint64_t shard = stripe_shard_size(stripe, coder);
    cohort->stripes = by(cohort->stripes, 1);
    cohort->capacity = by(cohort->capacity, coder_capacity(coder, stripe->subchunk));
    cohort->live = by(cohort->live, stripe->filed == STRIPE_UNFILED ? 0 : stripe->filed);
    for (unsigned node = 0; node < stripe->n; node++) {
        unsigned seat = stripe->seats[node];
        cohort->shards[seat] = by(cohort->shards[seat], 1);
        cohort->bytes[seat] = by(cohort->bytes[seat], shard);
        cohort->seats =
            cohort->shards[seat] ? cohort->seats | bit(seat) : cohort->seats & ~bit(seat);
    }
}

void cohort_add(struct cohort *cohort, const struct stripe *stripe, const struct coder *coder)
{
    change(cohort, stripe, coder, sum);
}

void cohort_remove(struct cohort *cohort, const struct stripe *stripe, const struct coder *coder)
{
    change(cohort, stripe, coder, less);
}
