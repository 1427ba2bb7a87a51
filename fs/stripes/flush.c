/* Decides which stripes a commit seals, stages or throws away, and waits for them. */
#include "fs/stripes/flush.h"

#include "fs/stripes/enter.h"
#include "fs/stripes/ledger.h"
#include "fs/stripes/writer.h"

static bool is_named(const struct draft *draft, enum draft_state state)
{
    return draft->for_writes && draft->stripe.id && draft->state == state;
}

static unsigned count_named(struct stripes *stripes, enum draft_state state, struct draft **last)
{
    unsigned count = 0;
    for (struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (is_named(draft, state)) {
            count++;
            *last = draft;
        }
    }
    return count;
}

static int delete_row_if_dead(struct meta *meta, const struct draft *draft)
{
    struct stripe row;
    int error = stripe_get(meta, draft->stripe.id, &row);
    if (error || row.live)
        return error ? -EIO : 0;
    if ((error = share_is_unused(meta, row.id)) <= 0)
        return error;
    error = stripe_delete(meta, row.id);
    if (!error && draft->staged)
        error = staged_clear(meta);
    return error ? error : 1;
}

/* Bytes that were overwritten or deleted before their commit need never reach a disk. */
static int discard_if_dead(struct stripes *stripes, struct draft *draft)
{
    int dead = !draft->ranges && !draft->held;
    if (dead && draft->stripe.id) {
        dead = delete_row_if_dead(journal_lock(stripes->journal), draft);
        journal_unlock(stripes->journal);
    }
    if (dead > 0)
        writer_discard(stripes, draft);
    return dead;
}

static bool can_be_staged(struct stripes *stripes, const struct draft *draft)
{
    return draft->used == draft->staged ||
           (draft->used <= stripes->totals.limits.staged &&
            draft->used - draft->staged <= journal_limits(stripes->journal)->commit);
}

/* Staging costs r+1 copies, twice over; a short stripe costs its padding and n syncs. */
static bool better_sealed(struct stripes *stripes, const struct draft *draft)
{
    uint64_t smallest = coder_capacity(draft->coder, SHARD_BLOCK);
    return draft != *writer_staging(stripes) || !can_be_staged(stripes, draft) ||
           draft->used - draft->staged >= most(smallest / 2, WORTH_A_STRIPE);
}

static int seal_what_is_due(struct stripes *stripes, bool seal_open)
{
    for (struct draft *draft = stripes->writer.drafts, *next; draft; draft = next) {
        next = draft->next;
        if (!draft->for_writes || draft->state == DRAFT_SEALING || draft->state == DRAFT_WRITTEN)
            continue;
        int dead = discard_if_dead(stripes, draft);
        if (dead < 0)
            return dead;
        if (!dead && draft->stripe.id &&
            (draft->state == DRAFT_STUCK || seal_open || better_sealed(stripes, draft)))
            writer_seal(stripes, draft);
    }
    return 0;
}

/* Not where a stripe has failed before, or where staged bytes will have to be retained. */
static bool can_be_foreseen(struct stripes *stripes)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (is_named(draft, DRAFT_STUCK))
            return false;
        if (is_named(draft, DRAFT_SEALING) &&
            (draft->error || !draft->stripe.serial ||
             (draft->staged && count_of(draft->planned.bad) > draft->staged_lacking)))
            return false;
    }
    return mirrors_are_readable(stripes->journal);
}

/* Returns whether it has stopped early. The staged table may be another stripe's until then. */
static bool await_stripes(struct stripes *stripes, bool may_hurry)
{
    for (struct draft *draft; count_named(stripes, DRAFT_SEALING, &draft);) {
        if (!may_hurry || !stripes->writer.held_up || !can_be_foreseen(stripes))
            pthread_cond_wait(&stripes->changed, &stripes->lock);
        else if (count_named(stripes, DRAFT_OPEN, &draft))
            writer_seal(stripes, draft);
        else
            return true;
    }
    return false;
}

static int stage(struct stripes *stripes)
{
    struct draft **staging = writer_staging(stripes), *draft = NULL;
    /* One that is stuck and small enough can still be staged, on the mirrors that have room. */
    unsigned stuck = count_named(stripes, DRAFT_STUCK, &draft);
    if (stuck > 1 || (stuck && (*staging || !can_be_staged(stripes, draft))))
        return draft->error;
    if (stuck) {
        /* A job on a hung disk may still be reading its bytes, so it takes no more. */
        draft->state = DRAFT_OPEN;
        draft->capacity = draft->used;
        *staging = draft;
    }

    draft = *staging;
    if (!draft || !draft->stripe.id || draft->used == draft->staged)
        return 0;
    int error = staged_put(journal_lock(stripes->journal), draft->staged,
                           draft->data->bytes + draft->staged, draft->used - draft->staged);
    journal_unlock(stripes->journal);
    unsigned out = count_of(rooms_lacking(stripes->standing, draft->coder->layout.n));
    if (!draft->staged || out < draft->staged_lacking)
        draft->staged_lacking = out;
    draft->staged = draft->used;
    return error;
}

int flush_stripes(struct stripes *stripes, bool may_hurry)
{
    struct writer *writer = &stripes->writer;
    writer->flushing = true;
    writer->held_up = writer->misjudged = false;
    int error = stripes->fsync_by_file ? 0 : enter_for_commit(stripes);
    if (!error)
        error = seal_what_is_due(stripes, atomic_exchange(&writer->seal_next, false));
    bool early = await_stripes(stripes, may_hurry && !error);
    writer->flushing = false;
    pthread_cond_broadcast(&stripes->changed);
    return error ? error : early ? FLUSH_EARLY : stage(stripes);
}

static int enter_sealing(struct stripes *stripes, struct meta *meta, bool as_planned)
{
    int error = 0;
    for (struct draft *draft = stripes->writer.drafts; !error && draft; draft = draft->next) {
        if (!is_named(draft, DRAFT_SEALING))
            continue;
        struct stripe before, after = as_planned ? draft->planned : (struct stripe){0};
        after.id = draft->stripe.id;
        draft->foreseen = true;
        error = stripe_get(meta, after.id, &before);
        if (!error)
            error = ledger_update(stripes, meta, &before, &after);
    }
    return error;
}

int flush_foresee(struct stripes *stripes, struct meta *meta)
{
    return enter_sealing(stripes, meta, true);
}

int flush_take_back(struct stripes *stripes, struct meta *meta)
{
    return enter_sealing(stripes, meta, false);
}

static bool any_foreseen(struct stripes *stripes)
{
    const struct draft *draft = stripes->writer.drafts;
    while (draft && !draft->foreseen)
        draft = draft->next;
    return draft;
}

bool flush_came_true(struct stripes *stripes)
{
    while (any_foreseen(stripes))
        pthread_cond_wait(&stripes->changed, &stripes->lock);
    return !stripes->writer.misjudged;
}
