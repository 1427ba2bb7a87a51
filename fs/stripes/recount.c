/* Brings stripes into the ledger that it lacks, as those of format 1, and checks it for fsck. */
#include <stdlib.h>
#include <string.h>

#include "fs/stripes/ledger.h"

#define STRIPES_AT_ONCE 256

/* Only in memory, if the volume takes no writes: it changes the same few pages each time. */
static int count_some(struct stripes *stripes)
{
    struct stripe rows[STRIPES_AT_ONCE];
    stripes_lock(stripes);
    struct meta *meta = journal_read(stripes->journal);
    int count = stripe_list(meta, STRIPES_BY_ID, stripes->ledger.uncounted, rows,
                            (int)least(STRIPES_AT_ONCE, stripes->config->stride));
    int result = journal_conclude(stripes->journal, count);
    if (result >= 0 && stripes->ledger.uncounted)
        result = ledger_count(stripes, meta, rows, count);
    bool more = stripes->ledger.uncounted;
    return stripes_end(stripes, result < 0 ? result : more);
}

int stripes_count(struct stripes *stripes)
{
    stripes_lock(stripes);
    int result = stripes->totals.partial;
    stripes_unlock(stripes);
    for (uint64_t done = 0; result > 0 && done < stripes->config->stride; done += STRIPES_AT_ONCE)
        RETRY(result, count_some(stripes));
    return result;
}

static int file_stripe(struct stripes *stripes, uint64_t id)
{
    struct meta *meta;
    struct stripe row;
    int error = stripes_begin(stripes, ACCESS_CHANGE, &meta);
    if (error)
        return error;
    journal_attempt(stripes->journal);
    error = stripe_get(meta, id, &row);
    if (!error)
        error = ledger_update(stripes, meta, &row, &row);
    return stripes_end(stripes, error == -ENOENT ? 0 : error);
}

struct filing {
    struct stripes *stripes;
    bool all;
    uint64_t left;
};

static int visit_to_file(void *context, const struct stripe *stripe)
{
    struct filing *filing = context;
    int error = 0;
    if (!filing->left--)
        return 1;
    if (filing->all || stripe->filed == STRIPE_UNFILED)
        RETRY(error, file_stripe(filing->stripes, stripe->id));
    return error;
}

int stripes_file(struct stripes *stripes, uint64_t *next)
{
    struct filing filing = {stripes, false, stripes->config->stride};
    return stripes_walk(stripes, STRIPES_BY_ID, next, visit_to_file, &filing);
}

int stripes_rebuild_ledger(struct stripes *stripes)
{
    struct meta *meta;
    int result = stripes_begin(stripes, ACCESS_FREE, &meta);
    if (!result)
        result = stripes_end(stripes, ledger_reset(stripes, meta));
    while (result >= 0 && (result = stripes_count(stripes)) > 0)
        continue;
    return result ? result
                  : stripes_walk(stripes, STRIPES_BY_ID, &(uint64_t){0}, visit_to_file,
                                 &(struct filing){stripes, true, UINT64_MAX});
}

struct checking {
    struct stripes *stripes;
    struct cohorts cohorts;
    int64_t faults;
};

static int visit_to_check(void *context, const struct stripe *stripe)
{
    struct checking *checking = context;
    struct journal *journal = checking->stripes->journal;
    const struct coder *coder = stripe_coder(checking->stripes, stripe);
    if (!coder)
        return -EIO;
    struct cohort *cohort = cohorts_get(&checking->cohorts, cohort_key_of(stripe, coder));
    if (!cohort)
        return -ENOMEM;
    cohort_add(cohort, stripe, coder);
    uint64_t listed;
    int found = cohort_list_next(journal_lock(journal), cohort->key, stripe->serial, &listed);
    journal_unlock(journal);
    checking->faults += stripe->filed != STRIPE_UNFILED && listed != stripe->serial;
    return found < 0 ? found : 0;
}

static bool totals_equal(const struct cohort *a, const struct cohort *b)
{
    return a->stripes == b->stripes && a->capacity == b->capacity && a->live == b->live &&
           memcmp(a->shards, b->shards, sizeof a->shards) == 0 &&
           memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

static void compare_cohort(void *context, const struct cohort *kept)
{
    struct checking *checking = context;
    struct cohort *found = cohorts_find(&checking->cohorts, kept->key);
    checking->faults += !found || !totals_equal(found, kept);
    if (found)
        found->stripes = 0;
}

int64_t stripes_check_ledger(struct stripes *stripes)
{
    struct checking checking = {.stripes = stripes};
    int result;
    while ((result = stripes_count(stripes)) > 0)
        continue;
    if (!result)
        result = stripes_walk(stripes, STRIPES_BY_ID, &(uint64_t){0}, visit_to_check, &checking);
    stripes_cohorts(stripes, compare_cohort, &checking);
    cohorts_drop_empty(&checking.cohorts);
    free(checking.cohorts.of);
    return result ? result : checking.faults + (int64_t)checking.cohorts.count;
}
