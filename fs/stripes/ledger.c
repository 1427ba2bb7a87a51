/* Counts the stripes, and walks them. */
#include "fs/stripes/ledger.h"

#include <string.h>

#include "meta/retained.h"

#define STRIPES_AT_ONCE 64

int stripes_coder(struct stripes *stripes, const struct clrgc_layout *layout,
                  const struct coder **coder)
{
    struct clrgc_layout chosen = layout ? *layout : members_layout(stripes->members);
    struct coder *found;
    int error = coder_get(&stripes->coders, &chosen, &found);
    *coder = found;
    return error;
}

const struct coder *stripe_coder(struct stripes *stripes, const struct stripe *stripe)
{
    return coder_of(&stripes->coders, stripe);
}

void ledger_review(struct stripes *stripes)
{
    struct clrgc_layout layout = members_layout(stripes->members);
    uint64_t least_r = layout.n - layout.k, most_r = least_r, most_n = layout.n;
    for (const struct coder *coder = stripes->coders.first; coder; coder = coder->next) {
        if (!coder->stripes)
            continue;
        least_r = least(least_r, coder->layout.n - coder->layout.k);
        most_r = most(most_r, coder->layout.n - coder->layout.k);
        most_n = most(most_n, coder->layout.n);
    }
    members_set_tolerance(stripes->members, (unsigned)least_r, (unsigned)most_r);
    stripes->totals.most_n = (unsigned)most_n;
}

static uint64_t seats_with(const uint64_t *counts)
{
    uint64_t seats = 0;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        seats |= counts[seat] ? bit(seat) : 0;
    return seats;
}

static void count_bad(struct stripes *stripes, const struct stripe *stripe, uint64_t sign)
{
    struct ledger *ledger = &stripes->ledger;
    FOR_EACH (seat, stripe_seats(stripe, stripe->bad)) {
        stripes->totals.bad[seat] += sign * !stripe->damaged;
        ledger->lacking[seat] += sign;
        ledger->unfilled[seat] += sign * (count_of(stripe->bad) <= stripe->n - stripe->k);
    }
    members_set_lacking(stripes->members, seats_with(ledger->lacking),
                        seats_with(ledger->unfilled));
}

/* `sign` is 1 or, by wrapping round, -1. */
static void count(struct stripes *stripes, const struct stripe *stripe, uint64_t sign)
{
    struct stripe_totals *totals = &stripes->totals;
    struct coder *coder = coder_of(&stripes->coders, stripe);
    if (!coder)
        return;
    uint64_t capacity = coder_capacity(coder, stripe->subchunk);
    uint64_t shard = stripe_shard_size(stripe, coder);
    totals->count += sign;
    totals->damaged += sign * stripe->damaged;
    totals->capacity += sign * capacity;
    totals->by_size[size_class_of(capacity)] += stripe->damaged ? 0 : sign * capacity;
    totals->raw += sign * shard * stripe->n;
    for (unsigned node = 0; node < stripe->n; node++)
        totals->stored[stripe->seats[node]] += sign * shard;
    if (stripe->bad)
        count_bad(stripes, stripe, sign);
    coder->stripes += sign;
    coder->sound_bytes += stripe->damaged ? 0 : sign * capacity;
    if (coder->stripes <= 1)
        ledger_review(stripes);
}

int stripes_walk(struct stripes *stripes, enum stripe_order order, uint64_t *next,
                 stripe_visit_fn *visit, void *context)
{
    struct stripe rows[STRIPES_AT_ONCE];
    int count = STRIPES_AT_ONCE;
    while (count == STRIPES_AT_ONCE) {
        count = stripe_list(journal_lock(stripes->journal), order, *next, rows, STRIPES_AT_ONCE);
        journal_unlock(stripes->journal);
        for (int i = 0; i < count; i++) {
            int stop = rows[i].serial ? visit(context, &rows[i]) : 0;
            if (stop)
                return stop;
            *next = (order == STRIPES_BY_SERIAL ? rows[i].serial : rows[i].id) + 1;
        }
    }
    return count < 0 ? count : 0;
}

static int load_stripe(void *context, const struct stripe *stripe)
{
    struct stripes *stripes = context;
    if (!stripe_coder(stripes, stripe) ||
        stripe_seats(stripe, UINT64_MAX) & ~stripes->standing->holding)
        return -EIO;
    stripes_lock(stripes);
    count(stripes, stripe, 1);
    stripes_unlock(stripes);
    return 0;
}

int ledger_load(struct stripes *stripes)
{
    uint64_t next = 0;
    int exists = retained_exists(journal_lock(stripes->journal));
    journal_unlock(stripes->journal);
    stripes->ledger.retains = exists > 0;
    return exists < 0 ? exists : stripes_walk(stripes, STRIPES_BY_ID, &next, load_stripe, stripes);
}

int ledger_retain(struct stripes *stripes, struct meta *meta, uint64_t stripe, const uint8_t *bytes,
                  size_t length)
{
    stripes->ledger.retains = true;
    return retained_put(meta, stripe, bytes, length);
}

bool stripe_is_retained(struct stripes *stripes, const struct stripe *stripe)
{
    if (!stripes->ledger.retains)
        return false;
    bool retained = retained_any(journal_lock(stripes->journal), stripe->id);
    journal_unlock(stripes->journal);
    return retained;
}

static int stop_retaining(struct stripes *stripes, struct meta *meta, const struct stripe *stripe)
{
    return stripes->ledger.retains && stripe->bad ? retained_delete(meta, stripe->id) : 0;
}

int ledger_update(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                  const struct stripe *after)
{
    int error = after->bad ? 0 : stop_retaining(stripes, meta, before);
    if (!error)
        error = stripe_put(meta, after);
    if (!error) {
        count(stripes, after, 1);
        count(stripes, before, (uint64_t)-1);
    }
    return error;
}

int ledger_delete(struct stripes *stripes, struct meta *meta, const struct stripe *stripe)
{
    int error = stop_retaining(stripes, meta, stripe);
    if (!error)
        error = stripe_delete(meta, stripe->id);
    if (!error)
        count(stripes, stripe, (uint64_t)-1);
    if (stripe->bad || stripe->damaged)
        wakeup_ring(members_alarm(stripes->members));
    return error;
}

void stripes_totals(struct stripes *stripes, struct stripe_totals *totals)
{
    struct clrgc_layout layout = members_layout(stripes->members);
    stripes_lock(stripes);
    *totals = stripes->totals;
    for (const struct coder *coder = stripes->coders.first; coder; coder = coder->next)
        totals->unconverted += layout_equal(&coder->layout, &layout) ? 0 : coder->sound_bytes;
    stripes_unlock(stripes);
}
