/* Goes through stripes, with no lock held while one is visited. */
#include <stdlib.h>

#include "fs/stripes/private.h"

#define STRIPES_AT_ONCE 64
#define NO_SERIAL UINT64_MAX

int stripes_walk(struct stripes *stripes, enum stripe_order order, uint64_t *next,
                 stripe_visit_fn *visit, void *context)
{
    struct journal *journal = stripes->journal;
    struct stripe rows[STRIPES_AT_ONCE];
    int count = STRIPES_AT_ONCE;
    while (count == STRIPES_AT_ONCE) {
        JOURNAL_QUERY(count, journal, stripe_list(meta, order, *next, rows, STRIPES_AT_ONCE));
        for (int i = 0; i < count; i++) {
            int stop = rows[i].serial ? visit(context, &rows[i]) : 0;
            if (stop)
                return stop;
            *next = (order == STRIPES_BY_SERIAL ? rows[i].serial : rows[i].id) + 1;
        }
    }
    return count < 0 ? count : 0;
}

struct lists {
    uint64_t refilings;
    bool outdated; /* a stripe may have gone to a list that is not among them, or was passed */
    size_t count;
    struct list {
        struct cohort_key key;
        uint64_t head; /* its next serial, unless that has been passed */
    } * of;
};

/* Returns 1 if the lists lack some of the stripes. */
static int choose_lists(struct stripes *stripes, cohort_filter_fn *filter, void *context,
                        struct lists *lists)
{
    const struct cohorts *cohorts = &stripes->ledger.cohorts;
    stripes_lock(stripes);
    *lists = (struct lists){.refilings = stripes->ledger.refilings,
                            .of = calloc(cohorts->count + 1, sizeof *lists->of)};
    int result = lists->of ? stripes->totals.partial : -ENOMEM;
    for (size_t i = 0; !result && i < cohorts->count; i++) {
        if (!filter(context, &cohorts->of[i]))
            continue;
        lists->of[lists->count++].key = cohorts->of[i].key;
        result = cohorts->of[i].key.fill == COHORT_UNFILED;
    }
    stripes_unlock(stripes);
    return result;
}

/* *serial is the first from `from` on that any list has. Returns 1 if that names a stripe. */
static int next_listed(struct meta *meta, struct lists *lists, uint64_t from, uint64_t *serial,
                       struct stripe *stripe)
{
    *serial = NO_SERIAL;
    for (struct list *list = lists->of; list < lists->of + lists->count; list++) {
        uint64_t head = list->head;
        int found = head < from ? cohort_list_next(meta, list->key, from, &head) : 1;
        if (found < 0)
            return found;
        list->head = found ? head : NO_SERIAL;
        *serial = least(*serial, list->head);
    }
    int error = *serial == NO_SERIAL ? -ENOENT : stripe_find(meta, *serial, stripe);
    return error == -ENOENT ? 0 : error ? error : 1;
}

static int walk_lists(struct stripes *stripes, struct lists *lists, uint64_t *next,
                      stripe_visit_fn *visit, void *context)
{
    struct journal *journal = stripes->journal;
    for (uint64_t serial;; *next = serial + 1) {
        struct stripe stripe;
        int result;
        JOURNAL_QUERY(result, journal, next_listed(meta, lists, most(*next, 1), &serial, &stripe));
        if ((lists->outdated = result >= 0 && lists->refilings != stripes->ledger.refilings))
            return 0;
        if (result > 0)
            result = visit(context, &stripe);
        if (result || serial == NO_SERIAL)
            return result;
    }
}

int stripes_walk_cohorts(struct stripes *stripes, cohort_filter_fn *filter, uint64_t *next,
                         stripe_visit_fn *visit, void *context)
{
    if (*next > INT64_MAX)
        return 0;
    struct lists lists;
    int result;
    do {
        result = choose_lists(stripes, filter, context, &lists);
        if (result > 0)
            result = stripes_walk(stripes, STRIPES_BY_SERIAL, next, visit, context);
        else if (!result)
            result = walk_lists(stripes, &lists, next, visit, context);
        free(lists.of);
    } while (lists.outdated);
    return result;
}
