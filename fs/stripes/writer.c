/* Keeps the open stripe, and seals or stages it. */
#include "fs/stripes/writer.h"

#include <string.h>

#include "fs/stripes/frees.h"
#include "meta/retained.h"

/* Each has a thread. With two, both often finish in one sync, and the disks idle while they encode.
 */
#define MAX_SEALING 3
#define MAX_LARGE 2 /* more would only make an fsync wait longer */
#define GROWTH 4
#define TOUCH_STEP (8 * MIB)
#define WORTH_A_STRIPE (256 * KIB)

static bool is_writers(const struct draft *draft)
{
    return draft->stripe.id;
}

static unsigned count_in(struct stripes *stripes, enum draft_state state, int *error)
{
    unsigned count = 0;
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (is_writers(draft) && draft->state == state) {
            count++;
            *error = draft->error;
        }
    }
    return count;
}

static bool is_stuck(struct stripes *stripes)
{
    int error;
    return count_in(stripes, DRAFT_STUCK, &error);
}

int writer_start(struct stripes *stripes)
{
    return pool_start(&stripes->writer.pool, "clrgc-seal", MAX_SEALING);
}

void writer_close(struct stripes *stripes)
{
    pool_stop(&stripes->writer.pool);
    while (stripes->writer.drafts)
        draft_free(stripes->writer.drafts);
}

static int load_staged(struct stripes *stripes, struct meta *meta)
{
    struct stripe first;
    uint64_t size;
    int result = stripe_list(meta, STRIPES_BY_SERIAL, 0, &first, 1);
    if (result <= 0 || first.serial)
        return result < 0 ? result : 0;
    struct draft *draft;
    int error = staged_size(meta, &size);
    if (!error)
        error = draft_new_full(stripes, size, &draft);
    if (error)
        return error;
    error = staged_load(meta, draft->data->bytes, size);
    if (error) {
        draft_free(draft);
        return error;
    }
    draft->stripe.id = first.id;
    draft->staged = size;
    stripes->writer.open = draft;
    return 0;
}

int writer_load(struct stripes *stripes)
{
    stripes_lock(stripes);
    int error = load_staged(stripes, journal_lock(stripes->journal));
    journal_unlock(stripes->journal);
    stripes_unlock(stripes);
    return error;
}

/* Staged bytes were acknowledged, and must not become less safe than they were then. */
static int unstage(struct meta *meta, struct draft *draft)
{
    int error = staged_clear(meta);
    if (!error && count_of(draft_lacking(draft)) > draft->staged_lacking)
        error = retained_put(meta, draft->stripe.id, draft->data->bytes,
                             round_up(draft->staged, SHARD_BLOCK));
    return error;
}

/* With the stripes' lock, which it lets go of while a page is read. */
static int enter(struct stripes *stripes, struct draft *draft)
{
    struct meta *meta = journal_read(stripes->journal);
    int error = draft->staged ? unstage(meta, draft) : 0;
    error = journal_end(stripes->journal, error ? error : draft_record(draft, meta));
    if (error != JOURNAL_AGAIN)
        return error;
    stripes_unlock(stripes);
    error = journal_await(stripes->journal, error);
    stripes_lock(stripes);
    return error;
}

static void seal_run(struct work_item *item)
{
    struct draft *draft = (struct draft *)item;
    struct stripes *stripes = draft->stripes;
    int error = draft_write(draft, UINT64_MAX);
    stripes_lock(stripes);
    if (!error) {
        RETRY(error, mirrors_are_readable(stripes->journal) ? enter(stripes, draft) : -EIO);
        if (error)
            frees_discard(stripes, &draft->stripe);
    }
    if (error) {
        journal_owe(stripes->journal);
        draft->state = DRAFT_STUCK;
        draft->stripe.serial = 0;
        draft->error = error == -ENOSPC || is_shortage(error) ? error : -EIO;
    } else {
        draft_free(draft);
    }
    pthread_cond_broadcast(&stripes->changed);
    stripes_unlock(stripes);
}

static uint64_t next_subchunk(const struct stripes *stripes)
{
    const struct space_limits *limits = &stripes->totals.limits;
    return clamp(stripes->writer.subchunk, limits->subchunk, limits->large_subchunk);
}

/* In steps, so that the disks have work while the first large stripe fills. */
static void adapt_size(struct stripes *stripes, const struct draft *draft)
{
    if (draft->used < coder_capacity(draft->coder, stripes->totals.limits.subchunk))
        stripes->writer.subchunk = 0;
    else if (draft_is_full(draft))
        stripes->writer.subchunk = GROWTH * next_subchunk(stripes);
}

static void seal(struct stripes *stripes, struct draft *draft)
{
    if (draft == stripes->writer.open) {
        stripes->writer.open = NULL;
        adapt_size(stripes, draft);
    }
    draft->state = DRAFT_SEALING;
    draft->item.run = seal_run;
    pool_submit(&stripes->writer.pool, &draft->item);
}

/* A writer rather waits for the memory of a stripe that is being sealed than takes less. */
static bool may_open(struct stripes *stripes)
{
    uint64_t subchunk = next_subchunk(stripes), room = budget_room(&stripes->budget, BUDGET_DRAFTS);
    unsigned sealing = 0, large = 0;
    bool affordable = true;
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (!is_writers(draft) || draft->state != DRAFT_SEALING)
            continue;
        sealing++;
        large += draft->used > coder_capacity(draft->coder, stripes->totals.limits.subchunk);
        affordable &= draft_memory(draft->coder, subchunk) <= room;
    }
    return sealing < MAX_SEALING && large < MAX_LARGE && affordable;
}

static int open_stripe(struct stripes *stripes)
{
    struct draft *draft;
    struct meta *meta;
    int result = journal_try_begin(stripes->journal, ACCESS_GROW, &meta);
    if (result)
        return result;
    journal_attempt(stripes->journal);
    result = draft_open(stripes, ROOM_DATA, next_subchunk(stripes), &draft);
    if (!result && (result = stripe_insert(meta, &draft->stripe.id)))
        draft_free(draft);
    if (!result)
        stripes->writer.open = draft;
    return journal_end(stripes->journal, result);
}

int writer_try_begin(struct stripes *stripes, struct meta **meta)
{
    struct writer *writer = &stripes->writer;
    for (;; pthread_cond_wait(&stripes->changed, &stripes->lock)) {
        if (!members_writable(stripes->members))
            return -EROFS;
        if (writer->flushing)
            continue;
        if (writer->open && draft_is_full(writer->open))
            seal(stripes, writer->open);
        if (writer->open || may_open(stripes))
            break;
    }
    int result = is_stuck(stripes) ? WRITER_STUCK : writer->open ? 0 : open_stripe(stripes);
    return result ? result : journal_try_begin(stripes->journal, ACCESS_GROW, meta);
}

/* Fresh memory costs more than filling it, in a virtual machine far more: another core gets it. */
static void touch_ahead(struct stripes *stripes, struct draft *draft)
{
    uint64_t needed = draft->used / draft->coder->shape.data * draft_memory(draft->coder, 1);
    if (draft->used < TOUCH_STEP || draft->touched >= least(needed + TOUCH_STEP, draft->booked))
        return;
    uint64_t to = least(needed + 2 * TOUCH_STEP, draft->booked);
    buffer_touch(draft->data, draft->touched, to, &stripes->writer.pool);
    draft->touched = to;
}

void stripes_place(struct stripes *stripes, struct extent *extent)
{
    const struct draft *draft = stripes->writer.open;
    bool whole_blocks = !(extent->start % SHARD_BLOCK) && !(extent->length % SHARD_BLOCK);
    extent->length = draft_place(draft, extent->length, whole_blocks, &extent->position);
    extent->stripe = draft->stripe.id;
}

void stripes_append(struct stripes *stripes, const uint8_t *bytes, const struct extent *extent)
{
    struct draft *draft = stripes->writer.open;
    draft_put(draft, bytes, extent->length, extent->position);
    if (draft_is_full(draft))
        seal(stripes, draft);
    else if (stripes->writer.subchunk)
        touch_ahead(stripes, draft);
}

int writer_read(struct stripes *stripes, const struct extent *extent, uint8_t *bytes)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (!is_writers(draft) || draft->stripe.id != extent->stripe)
            continue;
        if (extent->position + extent->length > draft->used)
            return -EIO;
        memcpy(bytes, draft->data->bytes + extent->position, extent->length);
        return 0;
    }
    return -ESTALE;
}

/* Bytes that were overwritten or deleted before their commit need never reach a disk. */
static int discard_if_dead(struct stripes *stripes, struct meta *meta, struct draft *draft)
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
    if (error)
        return error;
    if (draft == stripes->writer.open)
        stripes->writer.open = NULL;
    draft_free(draft);
    return 1;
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
    return !can_be_staged(stripes, draft) ||
           draft->used - draft->staged >= most(smallest / 2, WORTH_A_STRIPE);
}

static int seal_what_is_due(struct stripes *stripes, bool seal_open)
{
    for (struct draft *draft = stripes->writer.drafts, *next; draft; draft = next) {
        next = draft->next;
        if (!is_writers(draft) || draft->state == DRAFT_SEALING)
            continue;
        int dead = discard_if_dead(stripes, journal_lock(stripes->journal), draft);
        journal_unlock(stripes->journal);
        if (dead < 0)
            return dead;
        if (!dead && (draft->state == DRAFT_STUCK || seal_open || better_sealed(stripes, draft)))
            seal(stripes, draft);
    }
    return 0;
}

int writer_flush(struct stripes *stripes)
{
    struct writer *writer = &stripes->writer;
    int error = seal_what_is_due(stripes, atomic_exchange(&writer->seal_next, false)),
        stuck_error = 0;
    writer->flushing = true;
    while (count_in(stripes, DRAFT_SEALING, &stuck_error))
        pthread_cond_wait(&stripes->changed, &stripes->lock);
    writer->flushing = false;
    pthread_cond_broadcast(&stripes->changed);
    if (error)
        return error;

    /* One that is small enough can still be staged, on the mirrors that have room. */
    struct draft *draft = writer->drafts;
    unsigned stuck = count_in(stripes, DRAFT_STUCK, &stuck_error);
    while (stuck && !(is_writers(draft) && draft->state == DRAFT_STUCK))
        draft = draft->next;
    if (stuck > 1 || (stuck && (writer->open || !can_be_staged(stripes, draft))))
        return stuck_error;
    if (stuck) {
        /* A job on a hung disk may still be reading its bytes, so it takes no more. */
        draft->state = DRAFT_OPEN;
        draft->capacity = draft->used;
        writer->open = draft;
    }

    draft = writer->open;
    if (draft && draft->used > draft->staged) {
        error = staged_put(journal_lock(stripes->journal), draft->staged,
                           draft->data->bytes + draft->staged, draft->used - draft->staged);
        journal_unlock(stripes->journal);
        unsigned out = count_of(rooms_lacking(stripes->standing, draft->coder->layout.n));
        if (!draft->staged || out < draft->staged_lacking)
            draft->staged_lacking = out;
        draft->staged = draft->used;
    }
    return error;
}

void writer_usage(struct stripes *stripes, uint64_t *held, uint64_t *room)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (!is_writers(draft))
            continue;
        *held += draft->used;
        *room += draft->state == DRAFT_OPEN ? draft->capacity - draft->used : 0;
    }
}
