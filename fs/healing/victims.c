/* Finds the compactor's stripes by their cohorts. */
#include "fs/healing/victims.h"

#include "fs/healing/repack.h"

#define STRIDES_SHARE 4 /* a survey looks at this part of a stride */

static bool is_kind(const struct victims *victims, struct cohort_key key)
{
    struct clrgc_layout layout = {key.family, key.n, key.k, key.d};
    if (key.damaged || victims->kind == VICTIMS_DAMAGED)
        return key.damaged && victims->kind == VICTIMS_DAMAGED;
    if (victims->kind != VICTIMS_LOOSE)
        return victims->kind == VICTIMS_ALL || !layout_equal(&layout, &victims->layout);
    return key.fill < victims->live_below || key.fill == COHORT_UNFILED ||
           key.size < victims->short_below;
}

uint64_t victim_capacity(const struct victims *victims, const struct stripe *stripe)
{
    const struct coder *coder = stripe_coder(victims->healing->stripes, stripe);
    if (!coder || stripe->serial >= victims->horizon ||
        (victims->kind == VICTIMS_LOOSE && !stripe->live))
        return 0;
    struct stripe now = *stripe;
    now.filed = cohort_filing(stripe, coder);
    bool chosen =
        is_kind(victims, cohort_key_of(&now, coder)) && repack_is_safe(victims->healing, stripe);
    return chosen ? coder_capacity(coder, stripe->subchunk) : 0;
}

struct walk {
    const struct victims *victims;
    uint64_t lacking; /* the seats that a new stripe would have no shard on */
    stripe_visit_fn *visit;
    void *context;
};

static struct walk walk_of(const struct victims *victims, stripe_visit_fn *visit, void *context)
{
    return (struct walk){victims, rooms_lacking(victims->healing->standing, victims->layout.n),
                         visit, context};
}

static bool may_have_victims(void *context, const struct cohort *cohort)
{
    const struct walk *walk = context;
    return is_kind(walk->victims, cohort->key) && !(walk->lacking & ~cohort->key.bad);
}

static int visit_stripe(void *context, const struct stripe *stripe)
{
    const struct walk *walk = context;
    return stripe->serial >= walk->victims->horizon ? 1 : walk->visit(walk->context, stripe);
}

int victims_walk(const struct victims *victims, stripe_visit_fn *visit, void *context)
{
    struct stripes *stripes = victims->healing->stripes;
    struct walk walk = walk_of(victims, visit, context);
    uint64_t next = most(stripes_first_without(stripes, walk.lacking), victims->first);
    int result = stripes_walk_cohorts(stripes, may_have_victims, &next, visit_stripe, &walk);
    return result < 0 ? result : 0;
}

struct survey {
    const struct victims *victims;
    struct victim_totals *totals;
    uint64_t left; /* to look at */
};

static int survey_stripe(void *context, const struct stripe *stripe)
{
    struct survey *survey = context;
    uint64_t capacity = victim_capacity(survey->victims, stripe);
    survey->totals->count += capacity != 0;
    survey->totals->capacity += capacity;
    survey->totals->live += capacity ? stripe->live : 0;
    return !--survey->left;
}

/* The live bytes were rounded down, and stripes on no list have no count of them yet. */
static void survey_cohort(void *context, const struct cohort *cohort)
{
    const struct walk *walk = context;
    struct victim_totals *totals = walk->context;
    if (!may_have_victims(context, cohort) ||
        (cohort->key.fill == COHORT_UNFILED && cohort->key.size >= walk->victims->short_below))
        return;
    uint64_t live = cohort->key.fill == COHORT_UNFILED
                        ? cohort->capacity
                        : cohort->live + cohort->capacity / WHOLE / 2;
    totals->count += cohort->stripes;
    totals->capacity += cohort->capacity;
    totals->live += least(live, cohort->capacity);
}

int victims_survey(const struct victims *victims, struct victim_totals *totals)
{
    struct survey survey = {victims, totals, victims->healing->config->stride / STRIDES_SHARE};
    *totals = (struct victim_totals){0};
    int error = victims_walk(victims, survey_stripe, &survey);
    if (error || survey.left)
        return error;
    struct victim_totals all = {0};
    struct walk walk = walk_of(victims, NULL, &all);
    stripes_cohorts(victims->healing->stripes, survey_cohort, &walk);
    *totals = all.count > totals->count ? all : *totals;
    return 0;
}

static void add_small(void *context, const struct cohort *cohort)
{
    struct merging *merging = context;
    if (!cohort->key.damaged && cohort->key.size < merging->small_below)
        merging->bytes += cohort->capacity;
}

struct merging victims_to_merge(struct healing *healing)
{
    struct merging merging = {.largest = stripes_largest(healing->stripes, ROOM_COMPACT)};
    merging.small_below = size_class_of(merging.largest / 3 * 2);
    stripes_cohorts(healing->stripes, add_small, &merging);
    if (!merging.largest || merging.bytes < merging.largest)
        merging.bytes = 0;
    return merging;
}
