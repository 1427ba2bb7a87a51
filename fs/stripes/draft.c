#include "fs/stripes/draft.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/volume/state.h"

#define ALIGN_FROM (128 * KIB)

static int allocate(struct volume *volume, const struct coder *coder, uint64_t subchunk,
                    struct draft **made)
{
    struct draft *draft = calloc(1, sizeof *draft);
    uint64_t capacity = coder_capacity(coder, subchunk);
    if (!draft || !(draft->data = buffer_new(capacity))) {
        free(draft);
        return -ENOMEM;
    }
    draft->volume = volume;
    draft->coder = coder;
    draft->capacity = capacity;
    draft->next = volume->writer.drafts;
    *made = volume->writer.drafts = draft;
    return 0;
}

static void promise(struct draft *draft, uint64_t seats, uint64_t subchunk)
{
    draft->promised_seats = seats;
    draft->promised_bytes = coder_shard_size(draft->coder, subchunk);
    space_promise(draft->volume, seats, draft->promised_bytes);
}

static void release_promise(struct draft *draft)
{
    space_release(draft->volume, draft->promised_seats, draft->promised_bytes);
    draft->promised_seats = 0;
}

static uint64_t subchunk_for(const struct coder *coder, uint64_t length)
{
    return round_up(most(length, 1), coder_capacity(coder, SHARD_BLOCK)) / coder->shape.data;
}

int draft_new(struct volume *volume, enum room room, struct draft **draft)
{
    struct clrgc_layout layout = roster_layout(volume);
    struct coder *coder;
    uint64_t seats;
    int error = coder_get(volume, &layout, &coder);
    if (error)
        return error;
    uint64_t subchunk = space_choose(volume, coder, room, &seats);
    error = subchunk ? allocate(volume, coder, subchunk, draft) : -ENOSPC;
    if (!error)
        promise(*draft, seats, subchunk);
    return error;
}

int draft_new_full(struct volume *volume, uint64_t length, struct draft **draft)
{
    struct clrgc_layout layout = roster_layout(volume);
    struct coder *coder;
    int error = coder_get(volume, &layout, &coder);
    if (!error && subchunk_for(coder, length) * coder->shape.alpha > SHARD_MAX_BYTES)
        error = -EIO;
    if (!error)
        error = allocate(volume, coder, subchunk_for(coder, length), draft);
    if (!error)
        (*draft)->capacity = (*draft)->used = length;
    return error;
}

void draft_free(struct draft *draft)
{
    struct draft **link = &draft->volume->writer.drafts;
    while (*link != draft)
        link = &(*link)->next;
    *link = draft->next;
    release_promise(draft);
    buffer_release(draft->data);
    free(draft);
}

uint64_t draft_fit(struct draft *draft, uint64_t length, bool whole_blocks)
{
    uint64_t aligned = round_up(draft->used, SHARD_BLOCK);
    if (whole_blocks && length >= ALIGN_FROM && aligned < draft->capacity) {
        memset(draft->data->bytes + draft->used, 0, aligned - draft->used);
        draft->used = aligned;
    }
    return least(length, draft->capacity - draft->used);
}

static uint64_t next_serial(struct volume *volume)
{
    return volume->writer.serial_base + volume->writer.serials;
}

/* The members may have changed since the promise, so they are chosen afresh. */
static int place(struct draft *draft, uint64_t may_lack)
{
    struct volume *volume = draft->volume;
    struct stripe *stripe = &draft->stripe;
    const struct clrgc_layout *layout = &draft->coder->layout;
    uint64_t seats, subchunk = subchunk_for(draft->coder, draft->used);
    if (!volume_writable(volume) || volume->writer.serials == UINT32_MAX)
        return -EIO;
    release_promise(draft);
    space_choose(volume, draft->coder, ROOM_REPAIR, &seats);
    if (count_of(seats) != layout->n || seats & ~volume->roster.online & ~may_lack)
        return -EIO;
    promise(draft, seats, subchunk);
    *stripe = (struct stripe){
        .id = stripe->id,
        .serial = next_serial(volume),
        .family = layout->family,
        .n = layout->n,
        .k = layout->k,
        .d = layout->d,
        .subchunk = (uint32_t)subchunk,
    };
    unsigned node = volume->writer.serials++ % layout->n;
    FOR_EACH (seat, seats)
        stripe->seats[node++ % layout->n] = (uint8_t)seat;
    draft->admissions = volume->roster.admissions;
    return 0;
}

static int encode(const struct draft *draft, uint8_t **subchunks, uint8_t *parity)
{
    const struct coder *coder = draft->coder;
    size_t size = draft->stripe.subchunk;
    memset(draft->data->bytes + draft->used, 0, coder_capacity(coder, size) - draft->used);
    for (uint32_t index = 0, data = 0; index < coder->layout.n * coder->shape.alpha; index++) {
        if (data < coder->shape.data && coder->data[data] == index)
            subchunks[index] = draft->data->bytes + data++ * size;
        else
            subchunks[index] = parity + (index - data) * size;
    }
    struct clrgc_plan *plan;
    int error = clrgc_plan_encode(coder->code, &plan);
    if (error)
        return error;
    error = clrgc_plan_run(plan, subchunks, size);
    clrgc_plan_release(plan);
    return error;
}

static int store(struct draft *draft, uint8_t *const *subchunks, struct buffer *parity,
                 uint64_t may_lack)
{
    struct volume *volume = draft->volume;
    struct stripe *stripe = &draft->stripe;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, draft->data);
    batch_keep(batch, parity);
    roster_disks_to_write(volume, stripe_seats(stripe, UINT64_MAX), &disks);
    for (unsigned node = 0; node < stripe->n; node++) {
        struct shard shard = stripe_shard(volume, stripe, draft->coder, node);
        job_for_seat(shard_store_add(batch, disks.of[stripe->seats[node]], &shard,
                                     subchunks + (size_t)node * shard.alpha, false),
                     stripe->seats[node]);
    }
    disks_release(&disks);
    int error = batch_run(batch), cause = -EIO;
    unsigned node = 0;
    for (struct job *job = error ? NULL : batch_jobs(batch); job; job = job->next, node++) {
        int result = roster_judge_write(volume, job, "a shard");
        stripe->bad |= result ? bit(node) : 0;
        error = is_shortage(result) ? result : error;
        cause = result == -ENOSPC ? result : cause;
    }
    batch_release(batch);
    if (!error && (count_of(stripe->bad) > stripe->n - stripe->k ||
                   stripe_seats(stripe, stripe->bad) & ~may_lack))
        error = cause;
    return error;
}

int draft_write(struct draft *draft, uint64_t may_lack)
{
    struct volume *volume = draft->volume;
    volume_lock(volume);
    int error = place(draft, may_lack);
    volume_unlock(volume);
    if (error)
        return error;

    const struct coder *coder = draft->coder;
    size_t count = (size_t)coder->layout.n * coder->shape.alpha;
    uint8_t **subchunks = malloc(count * sizeof *subchunks);
    struct buffer *parity = buffer_new((count - coder->shape.data) * draft->stripe.subchunk);
    error = subchunks && parity ? encode(draft, subchunks, parity->bytes) : -ENOMEM;
    if (!error)
        error = store(draft, subchunks, parity, may_lack);
    buffer_release(parity);
    free(subchunks);
    if (error) {
        volume_lock(volume);
        commit_discard(volume, &draft->stripe);
        draft->stripe.serial = 0;
        volume_unlock(volume);
    }
    return error;
}

/* A seat that got another disk meanwhile was audited without this stripe. */
uint64_t draft_lacking(struct draft *draft)
{
    struct stripe *stripe = &draft->stripe;
    stripe->bad |= stripe_nodes_on(stripe, roster_admitted_since(draft->volume, draft->admissions));
    return stripe_seats(stripe, stripe->bad);
}

int draft_record(struct draft *draft)
{
    if (draft_lacking(draft))
        healer_alert(draft->volume);
    return ledger_update(draft->volume, &(struct stripe){0}, &draft->stripe);
}

static bool writing_below(struct volume *volume, uint64_t serial)
{
    for (const struct draft *draft = volume->writer.drafts; draft; draft = draft->next)
        if (draft->stripe.serial && draft->stripe.serial < serial)
            return true;
    return false;
}

uint64_t drafts_await(struct volume *volume)
{
    volume_lock(volume);
    uint64_t horizon = volume->active ? next_serial(volume) : INT64_MAX;
    while (writing_below(volume, horizon))
        clock_wait(&volume->changed, &volume->lock, clock_now() + volume_tick(volume) / 10);
    volume_unlock(volume);
    return horizon;
}
