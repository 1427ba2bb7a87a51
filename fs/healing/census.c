/* Looks at a bounded number of stripes, and takes the rest from their cohorts' totals. */
#include "fs/healing/census.h"

#include <limits.h>

#include "fs/healing/lap.h"
#include "fs/healing/task.h"

#define STRIDES_SHARE 4 /* it is taken often, so it looks at this part of a stride */

struct search {
    struct healing *healing;
    const struct move_rule *rule;
    const struct outlook *outlook;
    struct census *census;
    uint64_t estimate, possible_margins;
    uint64_t looked_at, bytes, first; /* the serial of the first that can move */
};

static uint64_t margin_bit(int margin)
{
    return bit(margin < 0 ? 0 : (unsigned)margin + 1);
}

/* Where only some stripes have a shard on a seat that is out, it takes a sweep to find them. */
static uint64_t margins_of(const struct search *search, const struct cohort *cohort)
{
    uint64_t out = ~search->outlook->online;
    uint64_t lowest = margin_bit(cohort_margin(cohort, out));
    uint64_t highest = margin_bit(cohort_margin(cohort, out & cohort_common_seats(cohort)));
    return highest | ((highest - lowest) & ~search->healing->healer.margins_swept);
}

static void estimate_cohort(void *context, const struct cohort *cohort)
{
    struct search *search = context;
    uint64_t bytes = search->rule->estimate(search->outlook, cohort, &search->census->out_of_room);
    search->estimate += bytes;
    search->possible_margins |= bytes ? margins_of(search, cohort) : 0;
}

static bool may_move(void *context, const struct cohort *cohort)
{
    const struct search *search = context;
    return search->rule->estimate(search->outlook, cohort, &(bool){false});
}

static int look_at(void *context, const struct stripe *stripe)
{
    struct search *search = context;
    const struct coder *coder = stripe_coder(search->healing->stripes, stripe);
    struct move move = {0};
    if (search->looked_at++ == search->healing->config->stride / STRIDES_SHARE)
        return 1;
    if (coder)
        search->rule->choose(search->healing, search->outlook, stripe, &move);
    search->census->out_of_room |= move.out_of_room;
    if (!move.nodes)
        return 0;
    search->first = search->first ? search->first : stripe->serial;
    search->bytes += count_of(move.nodes) * stripe_shard_size(stripe, coder);
    if (search->rule == &repair_rule)
        search->census->margins |= margin_bit(stripe_margin(search->outlook, stripe));
    return 0;
}

/* One that finds only stripes that lack room ends there, and the next goes on from there. */
static struct backlog search_for(struct healing *healing, const struct move_rule *rule,
                                 const struct outlook *outlook, bool resuming,
                                 struct census *census)
{
    struct search search = {healing, rule, outlook, .census = census};
    struct lap *lap = &healing->healer.laps[rule->task];
    stripes_cohorts(healing->stripes, estimate_cohort, &search);
    if (!search.estimate)
        return (struct backlog){0};
    if (!resuming)
        lap_restart(lap);
    bool more = lap_walk(healing, lap, may_move, look_at, &search) > 0;
    if (!search.bytes)
        return (struct backlog){0, more && !census->out_of_room};
    lap->next = search.first;
    if (!more && !resuming)
        return (struct backlog){search.bytes, false};
    census->margins |= rule == &repair_rule ? search.possible_margins : 0;
    return (struct backlog){most(search.bytes, search.estimate), false};
}

bool census_update(struct healing *healing, const struct outlook *outlook)
{
    struct healer *healer = &healing->healer;
    const struct census *last = &healer->census;
    uint64_t start = clock_now(), rings = healer->worker.wakeup->rings;
    uint64_t pause = most(healing->config->tick, WORK_PER_CENSUS * healer->census_cost);
    bool news = healer->census_rings != rings || healer->census_abandoned != outlook->abandoned;
    if (!news && !last->repair.searching && !last->drain.searching &&
        !(last->out_of_room && start - healer->census_at > pause))
        return false;
    healer->census_rings = rings;
    uint64_t generation = healing->standing->generation;
    if (healer->census_generation != generation)
        healer->margins_swept = 0;
    healer->census_generation = generation;
    /* A member that is back may have what a damaged stripe lacked. */
    if (healer->admissions != healing->standing->admissions)
        healer->retry_damaged = true;
    healer->admissions = healing->standing->admissions;

    struct outlook fresh;
    struct census census = {0};
    outlook_take(healing, &fresh);
    healer->census_abandoned = fresh.abandoned;
    /* Each of two searches must know that it has come round, while the other goes on. */
    bool resuming = !news && (last->repair.searching || last->drain.searching);
    census.out_of_room = resuming && last->out_of_room;
    census.repair = resuming && !last->repair.searching
                        ? last->repair
                        : search_for(healing, &repair_rule, &fresh, resuming, &census);
    census.margins |= resuming ? last->margins : 0;
    census.drain = resuming && !last->drain.searching
                       ? last->drain
                       : search_for(healing, &drain_rule, &fresh, resuming, &census);
    healer->census_at = clock_now();
    healer->census_cost = healer->census_at - start;
    healing_lock(healing);
    healer->census = census;
    healing_unlock(healing);
    return true;
}

struct reporting {
    uint64_t out;
    struct healing_report *report;
};

/* With several seats out that not all stripes use, the count may be low, and the margin too. */
static void report_cohort(void *context, const struct cohort *cohort)
{
    const struct reporting *reporting = context;
    struct healing_report *report = reporting->report;
    uint64_t degraded = cohort->key.bad ? cohort->stripes : 0;
    FOR_EACH (seat, cohort->seats & reporting->out)
        degraded = most(degraded, cohort->shards[seat]);
    int margin = cohort_margin(cohort, reporting->out);
    report->degraded += degraded;
    if (degraded && margin < report->least_margin)
        report->least_margin = margin;
}

void census_report(struct healing *healing, struct healing_report *report)
{
    report->least_margin = INT_MAX;
    report->degraded = 0;
    stripes_cohorts(healing->stripes, report_cohort,
                    &(struct reporting){~healing->standing->online, report});
}
