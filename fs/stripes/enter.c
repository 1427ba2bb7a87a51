/* Turns waiting ranges into rows, a step at a time, and decides when. */
#include "fs/stripes/enter.h"

#include "fs/stripes/pack.h"
#include "fs/stripes/waiting.h"
#include "fs/stripes/writer.h"
#include "meta/cohort.h"
#include "meta/reserve.h"
#include "meta/scatter.h"

struct selection {
    uint64_t inode;
    bool written; /* only those of writer_written() */
    bool pulled;  /* they are copied to the `synced` stripe first */
};

/* Ranges of one file, and how far their rows have come. */
struct step {
    struct waiting_file *file;
    const struct draft *only; /* or NULL for all */
    size_t from, to;
    uint64_t reached, filled; /* an offset, and bytes of holes */
    int rows_left;
    struct scatter_note scatter;
};

static bool takes(const struct step *step, size_t index)
{
    return !step->only || step->file->of[index].draft == step->only;
}

static bool find_step(struct stripes *stripes, struct selection selection, struct step *step)
{
    *step = (struct step){.only = selection.written ? writer_written(stripes) : NULL};
    if (selection.written && !step->only)
        return false;
    step->file = selection.inode ? waiting_find(stripes, selection.inode) : stripes->waiting.oldest;
    for (; step->file; step->file = step->file->newer)
        for (step->from = 0; step->from < step->file->count; step->from++)
            if (takes(step, step->from))
                return true;
    return false;
}

static bool would_hold_up(struct stripes *stripes, const struct range *range)
{
    return range->own || (!range->draft->stripe.id && range->draft != stripes->writer.synced);
}

static int give_row(struct stripes *stripes, struct meta *meta, struct draft *draft)
{
    uint64_t id;
    journal_attempt(stripes->journal);
    int error = journal_conclude(stripes->journal, stripe_insert(meta, &id));
    if (!error)
        draft->stripe.id = id;
    return error;
}

/* All that cannot be taken back comes first: each range gets into a stripe that has a row. */
static int prepare(struct stripes *stripes, struct meta *meta, struct step *step, bool pulled)
{
    int left = step->rows_left = journal_step(stripes->journal), error = 0;
    for (step->to = step->from; !error && left && step->to < step->file->count; step->to++) {
        struct range *range = &step->file->of[step->to];
        if (!takes(step, step->to))
            continue;
        struct draft *synced = pulled && would_hold_up(stripes, range)
                                   ? writer_synced(stripes, range_stored(range))
                                   : NULL;
        if (synced || range->own)
            waiting_move(stripes, range, synced ? synced : stripes->writer.open);
        error = range->draft->stripe.id ? 0 : give_row(stripes, meta, range->draft);
        left--;
    }
    return error;
}

static int add_rows(struct meta *meta, struct inode *inode, const struct range *range,
                    struct step *step)
{
    struct extent covered[JOURNAL_MAX_STEP];
    struct extent extent = {inode->id,       range->start,
                            range->length,   range->draft->stripe.id,
                            range->position, .frame = range->frame};
    int result = extent_list(meta, inode->id, range->start, least(range_end(range), inode->size),
                             covered, step->rows_left);
    int count = result;
    if (count == step->rows_left)
        extent_clip(&extent, 0, extent_end(&covered[count - 1]));
    uint64_t end = extent_end(&extent);
    if (result >= 0)
        result = reserve_release(meta, inode, extent.start, &end, step->rows_left);
    step->rows_left = end < range_end(range) ? 0 : step->rows_left;
    extent_clip(&extent, 0, end);
    uint64_t filled = extent.length;
    for (int i = 0; result >= 0 && i < count && covered[i].start < end; i++) {
        result = extent_cut(meta, &covered[i], extent.start, extent_end(&extent));
        extent_clip(&covered[i], extent.start, extent_end(&extent));
        filled -= covered[i].length;
    }
    if (result >= 0)
        result = extent_add(meta, &extent, SHARE_WRITTEN);
    if (result == EXTENT_APART && (extent.start || inode->size > extent.length))
        result = scatter_count(meta, &step->scatter, &extent);
    /* Its row was filed with the live bytes that it had then. */
    if (result >= 0 && range->draft->state == DRAFT_WRITTEN)
        result = cohort_list_add(meta, COHORT_MISFILED, range->draft->stripe.serial);
    inode->allocated += filled;
    inode->size = most(inode->size, extent_end(&extent));
    step->filled += filled;
    step->reached = extent_end(&extent);
    step->rows_left -= count > 0 ? count : 1;
    return error_of(result);
}

static int change_rows(struct meta *meta, struct step *step)
{
    struct inode inode;
    int error = inode_get(meta, step->file->inode, &inode);
    for (size_t i = step->from; !error && step->rows_left > 0 && i < step->to; i++)
        error = takes(step, i) ? add_rows(meta, &inode, &step->file->of[i], step) : 0;
    if (!error)
        error = scatter_store(meta, &step->scatter);
    return error ? error : inode_put(meta, &inode);
}

/* With both locks. Returns 1 after a step, 0 if there is none to take, or JOURNAL_AGAIN. */
static int take_step(struct stripes *stripes, struct meta *meta, struct selection selection)
{
    struct step step;
    if (!find_step(stripes, selection, &step))
        return 0;
    int error = prepare(stripes, meta, &step, selection.pulled);
    if (error)
        return error;
    journal_attempt(stripes->journal);
    error = journal_conclude(stripes->journal, change_rows(meta, &step));
    if (error == -ENOENT)
        waiting_drop(stripes, step.file);
    if (error)
        return error == -ENOENT ? 1 : error;
    struct range *ranges = step.file->of;
    for (size_t i = step.from; i < step.to && ranges[i].start < step.reached; i++)
        if (takes(&step, i))
            waiting_trim(stripes, &ranges[i], step.reached);
    step.file->added = less(step.file->added, step.filled);
    waiting_sweep(stripes, step.file, step.from, step.to);
    return 1;
}

int enter_for_commit(struct stripes *stripes)
{
    struct journal *journal = stripes->journal;
    int result = 0;
    pack_waiting(stripes, EVERY_FILE);
    while (stripes->waiting.oldest && (result >= 0 || result == JOURNAL_AGAIN)) {
        result = take_step(stripes, journal_lock(journal), (struct selection){0});
        if ((result = journal_end(journal, result)) != JOURNAL_AGAIN)
            continue;
        stripes_unlock(stripes);
        result = journal_await(journal, result);
        stripes_lock(stripes);
    }
    return stripes->waiting.oldest ? result : 0;
}

/* With the stripes' lock, which it lets go of. Returns 1 if there may be more to do. */
static int pass_gate_and_step(struct stripes *stripes, struct selection selection)
{
    struct meta *meta;
    int result = journal_try_begin(stripes->journal, ACCESS_FREE, &meta);
    if (!result) {
        result = stripes_end(stripes, take_step(stripes, meta, selection));
        return result == JOURNAL_AGAIN ? 1 : result;
    }
    stripes_unlock(stripes);
    if (result == JOURNAL_CROWDED)
        result = journal_commit(stripes->journal);
    return result ? result : 1;
}

/* With the stripes' lock. A write in between could take the place of bytes that it has to enter. */
static int enter(struct stripes *stripes, struct selection selection)
{
    struct writer *writer = &stripes->writer;
    struct step step;
    if (!find_step(stripes, selection, &step))
        return 0;
    int result = 1;
    writer->entering += !selection.written;
    if (!selection.written)
        pack_waiting(stripes, selection.inode);
    while (result > 0 && find_step(stripes, selection, &step)) {
        if (writer->flushing && !selection.written) {
            writer_wait_for_flush(stripes);
        } else {
            result = pass_gate_and_step(stripes, selection);
            stripes_lock(stripes);
        }
    }
    writer->entering -= !selection.written;
    pthread_cond_broadcast(&stripes->changed);
    return error_of(result);
}

int enter_written(struct stripes *stripes)
{
    stripes_lock(stripes);
    int error = enter(stripes, (struct selection){.written = true});
    stripes_unlock(stripes);
    return error;
}

static bool are_few(struct stripes *stripes, uint64_t inode, uint64_t limit)
{
    uint64_t bytes = 0;
    for (const struct waiting_file *file = inode ? waiting_find(stripes, inode)
                                                 : stripes->waiting.oldest;
         file && bytes <= limit; file = inode ? NULL : file->newer)
        for (size_t i = 0; i < file->count; i++)
            bytes += would_hold_up(stripes, &file->of[i]) ? range_stored(&file->of[i]) : 0;
    return bytes <= limit;
}

static bool are_pulled(struct stripes *stripes, uint64_t inode)
{
    return stripes->fsync_by_file &&
           are_few(stripes, inode, inode ? stripes->totals.limits.staged : WORTH_A_STRIPE);
}

int stripes_enter(struct stripes *stripes, uint64_t inode)
{
    stripes_lock(stripes);
    int error = enter(stripes, (struct selection){inode, .pulled = are_pulled(stripes, inode)});
    stripes_unlock(stripes);
    return error;
}

int stripes_freeze(struct stripes *stripes)
{
    stripes_lock(stripes);
    stripes->writer.entering++;
    stripes_unlock(stripes);
    return stripes_enter(stripes, EVERY_FILE);
}

void stripes_thaw(struct stripes *stripes)
{
    stripes_lock(stripes);
    stripes->writer.entering--;
    pthread_cond_broadcast(&stripes->changed);
    stripes_unlock(stripes);
}

/* Outside a commit, which other files' fsyncs would have to wait for. */
static void write_out(struct stripes *stripes, uint64_t inode)
{
    struct draft *open = stripes->writer.open;
    const struct waiting_file *file = waiting_find(stripes, inode);
    bool in_open = !inode;
    for (size_t i = 0; file && i < file->count; i++)
        in_open |= file->of[i].own || file->of[i].draft == open;
    if (in_open && open && open->used + open->held)
        writer_seal(stripes, open);
    uint64_t newest = 0;
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next)
        newest = most(newest, draft->stripe.serial);
    for (const struct draft *draft = stripes->writer.drafts; draft;) {
        bool awaited = draft->state == DRAFT_SEALING && draft->stripe.serial <= newest;
        if (awaited)
            pthread_cond_wait(&stripes->changed, &stripes->lock);
        draft = awaited ? stripes->writer.drafts : draft->next;
    }
}

int enter_for_fsync(struct stripes *stripes, uint64_t inode)
{
    stripes_lock(stripes);
    if (!are_pulled(stripes, inode)) {
        pack_waiting(stripes, EVERY_FILE);
        write_out(stripes, inode);
    }
    stripes_unlock(stripes);
    return stripes_enter(stripes, inode);
}

void stripes_forget(struct stripes *stripes, uint64_t inode)
{
    stripes_lock(stripes);
    struct waiting_file *file = waiting_find(stripes, inode);
    if (file) {
        journal_lock(stripes->journal);
        waiting_drop(stripes, file);
        journal_unlock(stripes->journal);
        pthread_cond_broadcast(&stripes->changed);
    }
    stripes_unlock(stripes);
}

static void pack_and_seal(struct stripes *stripes)
{
    pack_waiting(stripes, EVERY_FILE);
    if (stripes->writer.open)
        writer_seal(stripes, stripes->writer.open);
}

void stripes_age_writes(struct stripes *stripes, uint64_t commit_time)
{
    if (!members_writable(stripes->members))
        return;
    stripes_lock(stripes);
    uint64_t since = stripes->waiting.since;
    bool by_file = stripes->fsync_by_file, entered = writer_written(stripes);
    bool due = by_file && since && journal_is_due(stripes->journal, since, commit_time);
    bool pulled = due && are_pulled(stripes, EVERY_FILE);
    if (pulled || (by_file && writer_is_stuck(stripes)))
        entered = stripes->waiting.oldest && !enter(stripes, (struct selection){.pulled = pulled});
    else if (due)
        pack_and_seal(stripes);
    enter(stripes, (struct selection){.written = true});
    stripes_unlock(stripes);
    if (entered && by_file)
        journal_commit_soon(stripes->journal);
}
