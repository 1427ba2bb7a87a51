/* Keeps the cohorts in step with the stripes, in memory and in the database. */
#include "fs/stripes/ledger.h"

#include <stdlib.h>
#include <string.h>

#include "meta/retained.h"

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

static unsigned losses_of(const struct cohort *cohort)
{
    return (unsigned)cohort->key.n - cohort->key.k;
}

void ledger_review(struct stripes *stripes)
{
    const struct cohorts *cohorts = &stripes->ledger.cohorts;
    struct stripe_totals *totals = &stripes->totals;
    struct clrgc_layout layout = members_layout(stripes->members);
    uint64_t least_r = layout.n - layout.k, most_r = least_r;
    /* Until all is counted, any seat may lack shards. */
    uint64_t lacking = stripes->ledger.uncounted ? stripes->standing->holding : 0,
             unfilled = lacking;
    totals->count = totals->damaged = totals->capacity = totals->raw = 0;
    memset(totals->stored, 0, sizeof totals->stored);
    memset(totals->bad, 0, sizeof totals->bad);
    totals->most_n = layout.n;
    totals->partial = stripes->ledger.uncounted;
    for (const struct cohort *cohort = cohorts->of; cohort < cohorts->of + cohorts->count;
         cohort++) {
        totals->count += cohort->stripes;
        totals->damaged += cohort->key.damaged ? cohort->stripes : 0;
        totals->capacity += cohort->capacity;
        totals->most_n = (unsigned)most(totals->most_n, cohort->key.n);
        FOR_EACH (seat, cohort->seats) {
            totals->raw += cohort->bytes[seat];
            totals->stored[seat] += cohort->bytes[seat];
            totals->bad[seat] +=
                has(cohort->key.bad, seat) && !cohort->key.damaged ? cohort->stripes : 0;
        }
        least_r = least(least_r, losses_of(cohort));
        most_r = most(most_r, losses_of(cohort));
        lacking |= cohort->key.bad;
        unfilled |= count_of(cohort->key.bad) <= losses_of(cohort) ? cohort->key.bad : 0;
    }
    members_set_tolerance(stripes->members, (unsigned)least_r, (unsigned)most_r);
    members_set_lacking(stripes->members, lacking, unfilled);
}

static int load_cohort(void *context, const struct cohort *stored)
{
    struct stripes *stripes = context;
    struct clrgc_layout layout = cohort_layout(stored);
    if (clrgc_layout_shape(&layout, &(struct clrgc_shape){0}, NULL) ||
        stored->seats & ~stripes->standing->holding || stored->key.bad & ~stored->seats)
        return -EBADMSG;
    struct cohort *cohort = cohorts_get(&stripes->ledger.cohorts, stored->key);
    if (cohort)
        *cohort = *stored;
    return cohort ? 0 : -ENOMEM;
}

static int set_uncounted(struct stripes *stripes, struct meta *meta, uint64_t id)
{
    stripes->ledger.uncounted = id;
    ledger_review(stripes);
    return meta_setting_put(meta, META_UNCOUNTED_FROM, id);
}

int ledger_reset(struct stripes *stripes, struct meta *meta)
{
    int error = cohort_clear(meta);
    stripes->ledger.cohorts.count = 0;
    return error ? error : set_uncounted(stripes, meta, 1);
}

int ledger_load(struct stripes *stripes, struct meta *meta)
{
    int result = meta_setting_get(meta, META_UNCOUNTED_FROM, &stripes->ledger.uncounted);
    if (!result)
        result = cohort_load_all(meta, load_cohort, stripes);
    return result == -EBADMSG ? ledger_reset(stripes, meta) : result;
}

void ledger_close(struct ledger *ledger)
{
    free(ledger->cohorts.of);
}

int ledger_count(struct stripes *stripes, struct meta *meta, const struct stripe *rows, int count)
{
    struct cohorts *cohorts = &stripes->ledger.cohorts;
    for (const struct stripe *row = rows; row < rows + count; row++)
        if (row->serial && (!stripe_coder(stripes, row) ||
                            stripe_seats(row, UINT64_MAX) & ~stripes->standing->holding))
            return -EBADMSG;
    for (const struct stripe *row = rows; row < rows + count; row++) {
        const struct coder *coder = stripe_coder(stripes, row);
        struct cohort *cohort = coder ? cohorts_get(cohorts, cohort_key_of(row, coder)) : NULL;
        if (cohort)
            cohort_add(cohort, row, coder);
        else if (coder)
            return -ENOMEM;
    }
    int error = 0;
    for (size_t i = 0; !error && i < cohorts->count; i++)
        error = cohort_put(meta, &cohorts->of[i]);
    return error ? error : set_uncounted(stripes, meta, count ? rows[count - 1].id + 1 : 0);
}

bool stripe_is_retained(struct stripes *stripes, const struct stripe *stripe)
{
    struct journal *journal = stripes->journal;
    int retained;
    JOURNAL_QUERY(retained, journal, retained_any(meta, stripe->id));
    return retained;
}

/* One side of a stripe's move between cohorts. Without a coder the stripe is in none. */
struct side {
    const struct coder *coder;
    struct cohort_key key;
    struct cohort cohort; /* as it will be */
};

static void take_side(struct stripes *stripes, const struct stripe *stripe, struct side *side)
{
    side->coder = stripe_coder(stripes, stripe);
    side->key = side->coder ? cohort_key_of(stripe, side->coder) : (struct cohort_key){0};
    const struct cohort *cohort = cohorts_find(&stripes->ledger.cohorts, side->key);
    side->cohort = cohort ? *cohort : (struct cohort){.key = side->key};
}

static int keep_side(struct stripes *stripes, const struct side *side)
{
    struct cohort *cohort = cohorts_get(&stripes->ledger.cohorts, side->key);
    if (cohort)
        *cohort = side->cohort;
    return cohort ? 0 : -ENOMEM;
}

/* Memory follows only once the database has taken all of it. */
static int move_totals(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                       struct side *from, const struct stripe *after, struct side *to)
{
    if (from->coder)
        cohort_remove(&from->cohort, before, from->coder);
    if (cohort_key_equal(from->key, to->key)) {
        to->cohort = from->cohort;
        from->coder = NULL;
    }
    if (to->coder)
        cohort_add(&to->cohort, after, to->coder);
    int error = from->coder ? cohort_put(meta, &from->cohort) : 0;
    if (!error && to->coder)
        error = cohort_put(meta, &to->cohort);
    if (!error && from->coder)
        error = keep_side(stripes, from);
    if (!error && to->coder)
        error = keep_side(stripes, to);
    cohorts_drop_empty(&stripes->ledger.cohorts);
    ledger_review(stripes);
    return error;
}

/* Either row may be zeros. */
static int move(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                const struct stripe *after)
{
    struct side from, to;
    take_side(stripes, before, &from);
    take_side(stripes, after, &to);
    if (from.coder && to.coder && from.key.fill != to.key.fill)
        stripes->ledger.refilings++;
    int error = from.coder ? cohort_list_remove(meta, COHORT_MISFILED, before->serial) : 0;
    if (!error && from.coder && !cohort_key_equal(from.key, to.key))
        error = cohort_list_remove(meta, from.key, before->serial);
    if (!error && to.coder)
        error = cohort_list_add(meta, to.key, after->serial);
    uint64_t uncounted = stripes->ledger.uncounted;
    if (error || (uncounted && most(before->id, after->id) >= uncounted))
        return error;
    return move_totals(stripes, meta, before, &from, after, &to);
}

int ledger_update(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                  const struct stripe *after)
{
    const struct coder *coder = stripe_coder(stripes, after);
    struct stripe filed = *after;
    filed.live = before->live;
    filed.filed = coder ? cohort_filing(&filed, coder) : STRIPE_UNFILED;
    int error = before->bad && !after->bad ? retained_delete(meta, before->id) : 0;
    if (!error)
        error = stripe_put(meta, &filed);
    return error ? error : move(stripes, meta, before, &filed);
}

int ledger_delete(struct stripes *stripes, struct meta *meta, const struct stripe *stripe)
{
    int error = stripe->bad ? retained_delete(meta, stripe->id) : 0;
    if (!error)
        error = stripe_delete(meta, stripe->id);
    if (!error)
        error = move(stripes, meta, stripe, &(struct stripe){0});
    if (stripe->bad || stripe->damaged)
        wakeup_ring(members_alarm(stripes->members));
    return error;
}

void stripes_totals(struct stripes *stripes, struct stripe_totals *totals)
{
    const struct cohorts *cohorts = &stripes->ledger.cohorts;
    struct clrgc_layout layout = members_layout(stripes->members);
    stripes_lock(stripes);
    *totals = stripes->totals;
    for (const struct cohort *cohort = cohorts->of; cohort < cohorts->of + cohorts->count;
         cohort++) {
        struct clrgc_layout own = cohort_layout(cohort);
        totals->unconverted +=
            cohort->key.damaged || layout_equal(&own, &layout) ? 0 : cohort->capacity;
        totals->unfiled += cohort->key.fill == COHORT_UNFILED ? cohort->stripes : 0;
    }
    stripes_unlock(stripes);
}

void stripes_cohorts(struct stripes *stripes, cohort_visit_fn *visit, void *context)
{
    stripes_lock(stripes);
    for (size_t i = 0; i < stripes->ledger.cohorts.count; i++)
        visit(context, &stripes->ledger.cohorts.of[i]);
    stripes_unlock(stripes);
}
