#include "fs/stripes/writer.h"

#include <string.h>

#include "fs/base/shortage.h"
#include "fs/volume/state.h"

/* Each has a thread. With two, both often finish in one sync, and the disks idle while they encode.
 */
#define MAX_SEALING 3
#define WORTH_A_STRIPE (256 * KIB)

static bool is_writers(const struct draft *draft)
{
    return draft->stripe.id;
}

static unsigned count_in(struct volume *volume, enum draft_state state, int *error)
{
    unsigned count = 0;
    for (const struct draft *draft = volume->writer.drafts; draft; draft = draft->next) {
        if (is_writers(draft) && draft->state == state) {
            count++;
            *error = draft->error;
        }
    }
    return count;
}

bool writer_is_stuck(struct volume *volume)
{
    int error;
    return count_in(volume, DRAFT_STUCK, &error);
}

int writer_start(struct volume *volume)
{
    return pool_start(&volume->writer.pool, "clrgc-seal", MAX_SEALING);
}

void writer_close(struct volume *volume)
{
    pool_stop(&volume->writer.pool);
    while (volume->writer.drafts)
        draft_free(volume->writer.drafts);
}

int writer_load(struct volume *volume)
{
    struct stripe first;
    uint64_t size;
    int result = stripe_list(volume->meta, STRIPES_BY_SERIAL, 0, &first, 1);
    if (result <= 0 || first.serial)
        return result < 0 ? result : 0;
    struct draft *draft;
    int error = staged_size(volume->meta, &size);
    if (!error)
        error = draft_new_full(volume, size, &draft);
    if (error)
        return error;
    error = staged_load(volume->meta, draft->data->bytes, size);
    if (error) {
        draft_free(draft);
        return error;
    }
    draft->stripe.id = first.id;
    draft->staged = size;
    volume->writer.open = draft;
    return 0;
}

/* Staged bytes were acknowledged, and must not become less safe than they were then. */
static int unstage(struct volume *volume, const struct draft *draft)
{
    int error = staged_clear(volume->meta);
    if (!error && count_of(draft->stripe.bad) > draft->staged_lacking)
        error = ledger_retain(volume, draft->stripe.id, draft->data->bytes,
                              round_up(draft->staged, SHARD_BLOCK));
    return error;
}

static void seal_run(struct errand *errand)
{
    struct draft *draft = (struct draft *)errand;
    struct volume *volume = draft->volume;
    int error = draft_write(draft, UINT64_MAX);
    volume_lock(volume);
    if (!error && !mirrors_are_readable(volume)) {
        commit_discard(volume, &draft->stripe);
        error = -EIO;
    }
    if (!error)
        error = draft_record(draft);
    if (!error && draft->staged)
        error = unstage(volume, draft);
    if (error) {
        draft->state = DRAFT_STUCK;
        draft->stripe.serial = 0;
        draft->error = error == -ENOSPC || is_shortage(error) ? error : -EIO;
    } else {
        draft_free(draft);
    }
    pthread_cond_broadcast(&volume->changed);
    volume_unlock(volume);
}

static void seal(struct volume *volume, struct draft *draft)
{
    if (draft == volume->writer.open)
        volume->writer.open = NULL;
    draft->state = DRAFT_SEALING;
    draft->errand.run = seal_run;
    pool_submit(&volume->writer.pool, &draft->errand);
}

static int open_stripe(struct volume *volume)
{
    struct draft *draft;
    int error = draft_new(volume, ROOM_DATA, &draft);
    if (error)
        return error;
    error = stripe_insert(volume->meta, &draft->stripe.id);
    if (error)
        draft_free(draft);
    else
        volume->writer.open = draft;
    return error;
}

/* 0 if the open stripe has room; -EAGAIN after a wait; -EBUSY if a stripe is stuck. */
static int find_room(struct volume *volume)
{
    struct writer *writer = &volume->writer;
    int error;
    if (!writer->flushing && writer->open && writer->open->used == writer->open->capacity)
        seal(volume, writer->open);
    if (writer->flushing ||
        (!writer->open && count_in(volume, DRAFT_SEALING, &error) >= MAX_SEALING)) {
        pthread_cond_wait(&volume->changed, &volume->lock);
        return -EAGAIN;
    }
    if (writer_is_stuck(volume))
        return -EBUSY;
    return writer->open ? 0 : open_stripe(volume);
}

int writer_begin(struct volume *volume, struct meta **meta)
{
    uint64_t short_since = 0;
    for (bool last_try = false;;) {
        int result = access_begin(volume, ACCESS_GROW, meta);
        if (result)
            return result;
        result = find_room(volume);
        /* Neither an empty stripe nor others' work during a wait is a half-made change. */
        volume->changes_at_begin = meta_changes(volume->meta);
        if (!result)
            return 0;
        access_end(volume, 0);
        if (result == -EBUSY) {
            result = commit_and_reclaim(volume, COMMIT_CHANGES);
        } else if (result == -ENOSPC && !last_try) {
            result = space_reclaim(volume, ROOM_DATA);
            last_try = !result;
        }
        if (result < 0 && result != -EAGAIN && !volume_outwait(volume, result, &short_since))
            return result;
    }
}

void writer_append(struct volume *volume, const uint8_t *bytes, struct extent *extent)
{
    struct draft *draft = volume->writer.open;
    bool whole_blocks = !(extent->start % SHARD_BLOCK) && !(extent->length % SHARD_BLOCK);
    extent->length = draft_fit(draft, extent->length, whole_blocks);
    extent->stripe = draft->stripe.id;
    extent->position = draft->used;
    memcpy(draft->data->bytes + draft->used, bytes, extent->length);
    draft->used += extent->length;
}

void writer_appended(struct volume *volume)
{
    struct draft *draft = volume->writer.open;
    if (draft->used == draft->capacity)
        seal(volume, draft);
}

int writer_read(struct volume *volume, const struct extent *extent, uint8_t *bytes)
{
    for (const struct draft *draft = volume->writer.drafts; draft; draft = draft->next) {
        if (is_writers(draft) && draft->stripe.id == extent->stripe &&
            extent->position + extent->length <= draft->used) {
            memcpy(bytes, draft->data->bytes + extent->position, extent->length);
            return 0;
        }
    }
    return -EIO;
}

/* Bytes that were overwritten or deleted before their commit need never reach a disk. */
static int discard_if_dead(struct volume *volume, struct draft *draft)
{
    struct stripe row;
    int error = stripe_get(volume->meta, draft->stripe.id, &row);
    if (!error && row.shared)
        error = stripe_recount(volume->meta, &row);
    if (error || row.live)
        return error ? -EIO : 0;
    error = stripe_delete(volume->meta, row.id);
    if (!error && draft->staged)
        error = staged_clear(volume->meta);
    if (error)
        return error;
    if (draft == volume->writer.open)
        volume->writer.open = NULL;
    draft_free(draft);
    return 1;
}

static bool can_be_staged(struct volume *volume, const struct draft *draft)
{
    return draft->used == draft->staged ||
           (draft->used <= volume->space.limits.staged &&
            draft->used - draft->staged <= volume->space.commit_limit);
}

/* Staging costs r+1 copies, twice over; a short stripe costs its padding and n syncs. */
static bool better_sealed(struct volume *volume, const struct draft *draft)
{
    uint64_t smallest = coder_capacity(draft->coder, SHARD_BLOCK);
    return !can_be_staged(volume, draft) ||
           draft->used - draft->staged >= most(smallest / 2, WORTH_A_STRIPE);
}

static int seal_what_is_due(struct volume *volume, bool seal_open)
{
    for (struct draft *draft = volume->writer.drafts, *next; draft; draft = next) {
        next = draft->next;
        if (!is_writers(draft) || draft->state == DRAFT_SEALING)
            continue;
        int dead = discard_if_dead(volume, draft);
        if (dead < 0)
            return dead;
        if (!dead && (draft->state == DRAFT_STUCK || seal_open || better_sealed(volume, draft)))
            seal(volume, draft);
    }
    return 0;
}

int writer_flush(struct volume *volume, bool seal_open)
{
    struct writer *writer = &volume->writer;
    int error = seal_what_is_due(volume, seal_open), stuck_error = 0;
    writer->flushing = true;
    while (count_in(volume, DRAFT_SEALING, &stuck_error))
        pthread_cond_wait(&volume->changed, &volume->lock);
    writer->flushing = false;
    pthread_cond_broadcast(&volume->changed);
    if (error)
        return error;

    /* One that is small enough can still be staged, on the mirrors that have room. */
    struct draft *draft = writer->drafts;
    unsigned stuck = count_in(volume, DRAFT_STUCK, &stuck_error);
    while (stuck && !(is_writers(draft) && draft->state == DRAFT_STUCK))
        draft = draft->next;
    if (stuck > 1 || (stuck && (writer->open || !can_be_staged(volume, draft))))
        return stuck_error;
    if (stuck) {
        /* A job on a hung disk may still be reading its bytes, so it takes no more. */
        draft->state = DRAFT_OPEN;
        draft->capacity = draft->used;
        writer->open = draft;
    }

    draft = writer->open;
    if (draft && draft->used > draft->staged) {
        error = staged_put(volume->meta, draft->staged, draft->data->bytes + draft->staged,
                           draft->used - draft->staged);
        unsigned out = count_of(space_lacking_seats(volume, draft->coder->layout.n));
        if (!draft->staged || out < draft->staged_lacking)
            draft->staged_lacking = out;
        draft->staged = draft->used;
    }
    return error;
}

void writer_usage(struct volume *volume, uint64_t *held, uint64_t *room)
{
    for (const struct draft *draft = volume->writer.drafts; draft; draft = draft->next) {
        if (!is_writers(draft))
            continue;
        *held += draft->used;
        *room += draft->state == DRAFT_OPEN ? draft->capacity - draft->used : 0;
    }
}
