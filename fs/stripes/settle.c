/* Works off the share queue, frees dead stripes, and files those whose live bytes have changed. */
#include "fs/stripes/settle.h"

#include "fs/stripes/draft.h"
#include "fs/stripes/frees.h"
#include "fs/stripes/ledger.h"
#include "meta/inode_row.h"

#define MAX_NAMES_WAITING 65536 /* past this, dead stripes wait for a later commit */
#define MAX_SHARE_STEPS 64

/* One that is said to be dead, and is not, was miscounted. */
static int settle_stripe(struct stripes *stripes, struct meta *meta, const struct stripe *stripe)
{
    int unused = stripe->sharing == SHARING_DOUBTFUL ? 0 : share_is_unused(meta, stripe->id);
    if (unused <= 0)
        return unused ? unused : share_recount(meta, stripe->id);
    int error = ledger_delete(stripes, meta, stripe);
    if (!error)
        frees_defer(stripes, stripe, UINT64_MAX);
    return error;
}

/* These return 1 if they found something to do. */

static int settle_next(struct stripes *stripes, struct meta *meta)
{
    struct stripe stripe;
    int found;
    for (uint64_t next = 0; (found = stripe_list(meta, STRIPES_UNSETTLED, next, &stripe, 1)) > 0;
         next = stripe.id + 1) {
        if (stripe.live && stripe.sharing != SHARING_DOUBTFUL)
            return -EIO; /* a damaged index would list it for ever */
        if ((stripe.serial && !draft_lives(stripes, stripe.id)) ||
            stripe.sharing == SHARING_DOUBTFUL) {
            int error = settle_stripe(stripes, meta, &stripe);
            return error ? error : 1;
        }
    }
    return found;
}

static int refile_next(struct stripes *stripes, struct meta *meta)
{
    struct stripe stripe;
    uint64_t serial;
    int result = cohort_take_misfiled(meta, &serial);
    if (result <= 0)
        return result;
    result = stripe_find(meta, serial, &stripe);
    if (!result)
        result = ledger_update(stripes, meta, &stripe, &stripe);
    return result && result != -ENOENT ? result : 1;
}

static bool has_done_its_share(struct stripes *stripes, struct meta *meta,
                               const struct settling *settling)
{
    uint64_t limit = journal_limits(stripes->journal)->commit;
    return settling->share_steps >= MAX_SHARE_STEPS ||
           (settling->steps >= (unsigned)journal_step(stripes->journal) &&
            (stripes->frees.count > MAX_NAMES_WAITING || meta_backlog(meta, limit / 4) > limit));
}

int settle_step(struct stripes *stripes, struct meta *meta, struct settling *settling)
{
    if ((settling->left = has_done_its_share(stripes, meta, settling)))
        return 0;
    journal_attempt(stripes->journal);
    /* The queue comes first: a stripe is dead only once it has caught up. */
    int result = share_catch_up(meta);
    settling->share_steps += result > 0;
    if (!result)
        result = settle_next(stripes, meta);
    if (!result)
        result = refile_next(stripes, meta);
    if (!result && inode_write_deferred(meta) < 0)
        result = -EIO;
    result = journal_conclude(stripes->journal, result);
    settling->steps += result > 0;
    settling->left = result;
    return result;
}
