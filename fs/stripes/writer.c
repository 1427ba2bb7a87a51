/* Opens stripes for writers, and seals them. */
#include "fs/stripes/writer.h"

#include <string.h>

#include "fs/stripes/frees.h"
#include "fs/stripes/pack.h"
#include "fs/stripes/waiting.h"
#include "meta/retained.h"

/* With two, both often finish in one sync, and the disks idle while they encode. */
#define MAX_SEALING 3
#define MAX_LARGE 2 /* more would only make an fsync wait longer */
#define GROWTH 4
#define TOUCH_STEP (8 * MIB)
#define SLACK_SHARE 32

#define WAITING_SHARE 4   /* of a commit, which has to take all the waiting bytes' rows */
#define BY_FILE_FACTOR 64 /* so many times more may wait if it has not */

#define WRITER_PLACING (WRITER_LADEN + 1) /* a refusal that is dealt with here */

static bool any_in(struct stripes *stripes, enum draft_state state)
{
    const struct draft *draft = stripes->writer.drafts;
    while (draft && draft->state != state)
        draft = draft->next;
    return draft;
}

bool writer_is_stuck(struct stripes *stripes)
{
    return any_in(stripes, DRAFT_STUCK);
}

struct draft *writer_written(struct stripes *stripes)
{
    struct draft *oldest = NULL;
    for (struct draft *draft = stripes->writer.drafts; draft; draft = draft->next)
        oldest = draft->ranges && draft->state != DRAFT_OPEN ? draft : oldest;
    return oldest && oldest->state == DRAFT_WRITTEN ? oldest : NULL;
}

struct draft **writer_staging(struct stripes *stripes)
{
    return stripes->fsync_by_file ? &stripes->writer.synced : &stripes->writer.open;
}

/* One thread more than writers use, for a stripe that a commit seals. */
int writer_start(struct stripes *stripes)
{
    return pool_start(&stripes->writer.pool, "clrgc-seal", MAX_SEALING + 1);
}

void writer_close(struct stripes *stripes)
{
    pool_stop(&stripes->writer.pool);
    while (stripes->waiting.oldest)
        waiting_drop(stripes, stripes->waiting.oldest);
    while (stripes->writer.drafts)
        draft_free(stripes->writer.drafts);
}

static int load_staged(struct stripes *stripes, struct meta *meta)
{
    struct stripe first;
    uint64_t size;
    int result = stripe_list(meta, STRIPES_BY_SERIAL, 0, &first, 1);
    int error = result < 0 ? result : staged_size(meta, &size);
    if (error)
        return error;
    /* A commit that was sealed before their stripe's shards were written has left them. */
    if (!result || first.serial)
        return size ? staged_clear(meta) : 0;
    struct draft *draft;
    if ((error = draft_new_full(stripes, size, &draft)))
        return error;
    error = staged_load(meta, draft->data->bytes, size);
    if (error) {
        draft_free(draft);
        return error;
    }
    draft->stripe.id = first.id;
    draft->staged = size;
    draft->for_writes = true;
    *writer_staging(stripes) = draft;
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
    uint64_t id = draft->stripe.id;
    int error = !id             ? stripe_insert(meta, &draft->stripe.id)
                : draft->staged ? unstage(meta, draft)
                                : 0;
    error = journal_end(stripes->journal, error ? error : draft_record(draft, meta));
    if (error)
        draft->stripe.id = id;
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
    int error = draft->stripe.serial ? draft_store(draft, UINT64_MAX) : -EIO;
    stripes_lock(stripes);
    bool wanted = draft->stripe.id || draft->ranges;
    if (!error && wanted)
        RETRY(error, mirrors_are_readable(stripes->journal) ? enter(stripes, draft) : -EIO);
    if (draft->stripe.serial && (error || !wanted))
        frees_discard(stripes, &draft->stripe);
    stripes->writer.misjudged |=
        draft->foreseen && (error || draft->stripe.bad & ~draft->planned.bad);
    draft->foreseen = false;
    if (error && wanted) {
        journal_owe(stripes->journal);
        draft->state = DRAFT_STUCK;
        draft->stripe.serial = 0;
        draft->error = error == -ENOSPC || is_shortage(error) ? error : -EIO;
    } else if (draft->ranges) {
        draft->state = DRAFT_WRITTEN;
        draft_release_promise(draft);
        wakeup_ring(journal_wakeup(stripes->journal));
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
    if (draft->used + draft->slack < coder_capacity(draft->coder, stripes->totals.limits.subchunk))
        stripes->writer.subchunk = 0;
    else if (draft_is_full(draft))
        stripes->writer.subchunk = GROWTH * next_subchunk(stripes);
}

static void take_out_of_use(struct writer *writer, const struct draft *draft)
{
    if (draft == writer->open)
        writer->open = NULL;
    if (draft == writer->synced)
        writer->synced = NULL;
}

void writer_discard(struct stripes *stripes, struct draft *draft)
{
    take_out_of_use(&stripes->writer, draft);
    draft_free(draft);
}

void writer_seal(struct stripes *stripes, struct draft *draft)
{
    if (draft->held) {
        journal_lock(stripes->journal);
        waiting_place_all(stripes);
        journal_unlock(stripes->journal);
    }
    if (draft == stripes->writer.open) {
        adapt_size(stripes, draft);
        stripes->waiting.since = 0;
    }
    take_out_of_use(&stripes->writer, draft);
    draft->state = DRAFT_SEALING;
    draft_plan(draft, UINT64_MAX); /* else it has no serial, and gets stuck */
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
        if (draft->state != DRAFT_SEALING && draft->state != DRAFT_WRITTEN)
            continue;
        sealing++;
        large += draft->used > coder_capacity(draft->coder, stripes->totals.limits.subchunk);
        affordable &= draft_memory(draft->coder, subchunk) <= room;
    }
    return sealing < MAX_SEALING && large < MAX_LARGE && affordable;
}

static int open_stripe(struct stripes *stripes, uint64_t subchunk, struct draft **opened)
{
    struct draft *draft;
    int error = draft_open(stripes, ROOM_DATA, subchunk, &draft);
    if (error == -ENOSPC && *stripes->space.reserved)
        error = draft_open(stripes, ROOM_RESERVED, 0, &draft);
    if (!error) {
        draft->for_writes = true;
        draft->slack =
            stripes->compression ? least(FRAME_MAX_SIZE, draft->capacity / SLACK_SHARE) : 0;
        *opened = draft;
    }
    return error;
}

struct draft *writer_synced(struct stripes *stripes, uint64_t length)
{
    struct draft **synced = &stripes->writer.synced;
    if (*synced && (*synced)->used && (*synced)->used + length > (*synced)->capacity)
        writer_seal(stripes, *synced);
    if (!*synced && open_stripe(stripes, 0, synced))
        return NULL;
    return (*synced)->used + length <= (*synced)->capacity ? *synced : NULL;
}

void writer_wait_for_flush(struct stripes *stripes)
{
    if (!stripes->writer.held_up)
        pthread_cond_broadcast(&stripes->changed);
    stripes->writer.held_up = true;
    pthread_cond_wait(&stripes->changed, &stripes->lock);
}

static bool is_laden(struct stripes *stripes)
{
    uint64_t rows = journal_limits(stripes->journal)->commit / WAITING_SHARE / JOURNAL_EXTENT_BYTES;
    return stripes->waiting.weight >= most(rows, 1) * (stripes->fsync_by_file ? BY_FILE_FACTOR : 1);
}

/* Whether the bytes that are kept apart must go into the open stripe. */
static bool must_place(struct stripes *stripes)
{
    const struct draft *open = stripes->writer.open;
    return open && open->held &&
           (draft_is_full(open) || open->held > stripes->totals.limits.log / 2);
}

/* It may let go of the lock. A stripe that seemed full has room again once they are compressed. */
static void pack_and_place(struct stripes *stripes)
{
    pack_waiting(stripes, EVERY_FILE);
    if (!stripes->writer.open)
        return;
    journal_lock(stripes->journal);
    waiting_place_all(stripes);
    journal_unlock(stripes->journal);
}

/* -EAGAIN to wait for a change. */
static int admit_writer(struct stripes *stripes)
{
    struct writer *writer = &stripes->writer;
    bool laden = is_laden(stripes);
    if (writer->entering)
        return -EAGAIN;
    if (must_place(stripes) ||
        (laden && stripes->fsync_by_file && writer->open && writer->open->held))
        return WRITER_PLACING;
    if (writer->open && (draft_is_full(writer->open) || (laden && stripes->fsync_by_file)))
        writer_seal(stripes, writer->open);
    if (writer_is_stuck(stripes))
        return WRITER_STUCK;
    if (writer_written(stripes))
        return WRITER_WRITTEN;
    if (laden)
        return stripes->fsync_by_file && any_in(stripes, DRAFT_SEALING) ? -EAGAIN : WRITER_LADEN;
    return writer->open || may_open(stripes) ? 0 : -EAGAIN;
}

int writer_try_begin(struct stripes *stripes, struct meta **meta)
{
    struct writer *writer = &stripes->writer;
    int result = -EAGAIN;
    while (result == -EAGAIN || result == WRITER_PLACING) {
        if (!members_writable(stripes->members))
            return -EROFS;
        if (writer->flushing && !stripes->fsync_by_file)
            writer_wait_for_flush(stripes);
        else if ((result = admit_writer(stripes)) == -EAGAIN)
            pthread_cond_wait(&stripes->changed, &stripes->lock);
        else if (result == WRITER_PLACING)
            pack_and_place(stripes);
    }
    if (!result && !writer->open)
        result = open_stripe(stripes, next_subchunk(stripes), &writer->open);
    /* The limit on growth leaves out what is set aside, and stripes_allowance() takes its place. */
    enum access access = *stripes->space.reserved ? ACCESS_CHANGE : ACCESS_GROW;
    return result ? result : journal_try_begin(stripes->journal, access, meta);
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

int stripes_append(struct stripes *stripes, struct write *write)
{
    int error = waiting_add(stripes, write);
    uint64_t end = write->start + write->length;
    journal_end(stripes->journal, 0);
    if (end % FRAME_MAX_SIZE == 0)
        pack_soon(stripes, write->inode, end - 1);
    if (must_place(stripes))
        pack_and_place(stripes);
    struct draft *open = stripes->writer.open;
    if (open && draft_is_full(open) && !open->held)
        writer_seal(stripes, open);
    else if (open && stripes->writer.subchunk)
        touch_ahead(stripes, open);
    stripes_unlock(stripes);
    return error;
}

int writer_read(struct stripes *stripes, const struct extent *extent, uint8_t *bytes)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (!draft->for_writes || draft->stripe.id != extent->stripe)
            continue;
        if (extent->position + extent->length > draft->used)
            return -EIO;
        memcpy(bytes, draft->data->bytes + extent->position, extent->length);
        return 0;
    }
    return -ESTALE;
}

void writer_usage(struct stripes *stripes, uint64_t *held, uint64_t *room)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next) {
        if (!draft->for_writes || draft->state == DRAFT_WRITTEN)
            continue;
        *held += draft->used + draft->held;
        *room += draft->state == DRAFT_OPEN ? draft_room(draft) : 0;
    }
}
