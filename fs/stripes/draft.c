/* Fills, places, encodes and writes one stripe. */
#include "fs/stripes/draft.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/frees.h"
#include "fs/stripes/ledger.h"
#include "fs/stripes/space.h"

#define ALIGN_FROM (128 * KIB)

static int allocate(struct stripes *stripes, const struct coder *coder, uint64_t subchunk,
                    struct draft **made)
{
    struct draft *draft = calloc(1, sizeof *draft);
    uint64_t capacity = coder_capacity(coder, subchunk);
    if (!draft || !(draft->data = buffer_new(capacity))) {
        free(draft);
        return -ENOMEM;
    }
    draft->stripes = stripes;
    draft->coder = coder;
    draft->capacity = capacity;
    draft->next = stripes->writer.drafts;
    *made = stripes->writer.drafts = draft;
    return 0;
}

static void promise(struct draft *draft, uint64_t seats, uint64_t subchunk)
{
    draft->promised_seats = seats;
    draft->promised_bytes = coder_shard_size(draft->coder, subchunk);
    space_promise(draft->stripes, seats, draft->promised_bytes);
}

static void release_promise(struct draft *draft)
{
    space_release(draft->stripes, draft->promised_seats, draft->promised_bytes);
    draft->promised_seats = 0;
}

static uint64_t subchunk_for(const struct coder *coder, uint64_t length)
{
    return round_up(most(length, 1), coder_capacity(coder, SHARD_BLOCK)) / coder->shape.data;
}

int draft_open(struct stripes *stripes, enum room room, struct draft **draft)
{
    const struct coder *coder;
    uint64_t seats;
    int error = stripes_coder(stripes, NULL, &coder);
    if (error)
        return error;
    uint64_t subchunk = space_choose(stripes, coder, room, &seats);
    error = subchunk ? allocate(stripes, coder, subchunk, draft) : -ENOSPC;
    if (!error)
        promise(*draft, seats, subchunk);
    return error;
}

int draft_new(struct stripes *stripes, enum room room, struct draft **draft)
{
    stripes_lock(stripes);
    int error = draft_open(stripes, room, draft);
    stripes_unlock(stripes);
    return error;
}

int draft_new_full(struct stripes *stripes, uint64_t length, struct draft **draft)
{
    const struct coder *coder;
    int error = stripes_coder(stripes, NULL, &coder);
    if (!error && subchunk_for(coder, length) * coder->shape.alpha > SHARD_MAX_BYTES)
        error = -EIO;
    if (!error)
        error = allocate(stripes, coder, subchunk_for(coder, length), draft);
    if (!error)
        (*draft)->capacity = (*draft)->used = length;
    return error;
}

void draft_free(struct draft *draft)
{
    struct draft **link = &draft->stripes->writer.drafts;
    while (*link != draft)
        link = &(*link)->next;
    *link = draft->next;
    release_promise(draft);
    buffer_release(draft->data);
    free(draft);
}

void draft_discard(struct draft *draft)
{
    struct stripes *stripes = draft->stripes;
    stripes_lock(stripes);
    if (draft->stripe.serial)
        frees_discard(stripes, &draft->stripe);
    draft_free(draft);
    stripes_unlock(stripes);
}

bool draft_is_full(const struct draft *draft)
{
    return draft->used == draft->capacity;
}

/* Long runs of whole blocks start on a block, so that reading one later costs one. */
uint64_t draft_append(struct draft *draft, const uint8_t *bytes, uint64_t length, bool whole_blocks,
                      uint64_t *position)
{
    uint64_t aligned = round_up(draft->used, SHARD_BLOCK);
    if (whole_blocks && length >= ALIGN_FROM && aligned < draft->capacity) {
        memset(draft->data->bytes + draft->used, 0, aligned - draft->used);
        draft->used = aligned;
    }
    length = least(length, draft->capacity - draft->used);
    *position = draft->used;
    memcpy(draft->data->bytes + draft->used, bytes, length);
    draft->used += length;
    return length;
}

static uint64_t next_serial(struct stripes *stripes)
{
    return (uint64_t)stripes->standing->session << 32 | stripes->writer.serials;
}

/* A member that came back may have been given shards since. */
static void forget_absences(struct stripes *stripes)
{
    struct writer *writer = &stripes->writer;
    uint64_t admissions = stripes->standing->admissions;
    if (writer->admissions != admissions)
        memset(writer->first_without, 0, sizeof writer->first_without);
    writer->admissions = admissions;
}

uint64_t stripe_never_had(struct stripes *stripes, const struct stripe *stripe)
{
    uint64_t seats = 0;
    stripes_lock(stripes);
    forget_absences(stripes);
    FOR_EACH (seat, stripe_seats(stripe, stripe->bad)) {
        uint64_t first = stripes->writer.first_without[seat];
        seats |= first && stripe->serial >= first ? bit(seat) : 0;
    }
    stripes_unlock(stripes);
    return seats;
}

/* The members may have changed since the promise, so they are chosen afresh. */
static int place(struct draft *draft, uint64_t may_lack)
{
    struct stripes *stripes = draft->stripes;
    struct stripe *stripe = &draft->stripe;
    const struct clrgc_layout *layout = &draft->coder->layout;
    uint64_t seats, subchunk = subchunk_for(draft->coder, draft->used);
    if (!members_writable(stripes->members) || stripes->writer.serials == UINT32_MAX)
        return -EIO;
    release_promise(draft);
    space_choose(stripes, draft->coder, ROOM_REPAIR, &seats);
    if (count_of(seats) != layout->n || seats & ~stripes->standing->online & ~may_lack)
        return -EIO;
    promise(draft, seats, subchunk);
    *stripe = (struct stripe){
        .id = stripe->id,
        .serial = next_serial(stripes),
        .family = layout->family,
        .n = layout->n,
        .k = layout->k,
        .d = layout->d,
        .subchunk = (uint32_t)subchunk,
    };
    unsigned node = stripes->writer.serials++ % layout->n;
    FOR_EACH (seat, seats)
        stripe->seats[node++ % layout->n] = (uint8_t)seat;
    forget_absences(stripes);
    draft->admissions = stripes->writer.admissions;
    FOR_EACH (seat, seats & ~stripes->standing->online)
        if (!stripes->writer.first_without[seat])
            stripes->writer.first_without[seat] = stripe->serial;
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
    struct stripes *stripes = draft->stripes;
    struct stripe *stripe = &draft->stripe;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, draft->data);
    batch_keep(batch, parity);
    members_disks_to_write(stripes->members, stripe_seats(stripe, UINT64_MAX), &disks);
    for (unsigned node = 0; node < stripe->n; node++) {
        struct shard shard =
            stripe_shard(members_key(stripes->members), stripe, draft->coder, node);
        job_for_seat(shard_store_add(batch, disks.of[stripe->seats[node]], &shard,
                                     subchunks + (size_t)node * shard.alpha, false),
                     stripe->seats[node]);
    }
    disks_release(&disks);
    int error = batch_run(batch), cause = -EIO;
    unsigned node = 0;
    for (struct job *job = error ? NULL : batch_jobs(batch); job; job = job->next, node++) {
        int result = members_judge_write(stripes->members, job, "a shard");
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
    struct stripes *stripes = draft->stripes;
    stripes_lock(stripes);
    int error = place(draft, may_lack);
    stripes_unlock(stripes);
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
        stripes_lock(stripes);
        frees_discard(stripes, &draft->stripe);
        draft->stripe.serial = 0;
        stripes_unlock(stripes);
    }
    return error;
}

/* A seat that got another disk meanwhile was audited without this stripe. */
static uint64_t draft_lacking(struct draft *draft)
{
    struct stripe *stripe = &draft->stripe;
    stripe->bad |=
        stripe_nodes_on(stripe, members_admitted_since(draft->stripes->members, draft->admissions));
    return stripe_seats(stripe, stripe->bad);
}

int draft_record(struct draft *draft, struct meta *meta)
{
    if (draft_lacking(draft))
        wakeup_ring(members_alarm(draft->stripes->members));
    return ledger_update(draft->stripes, meta, &(struct stripe){0}, &draft->stripe);
}

int draft_enter(struct draft *draft, struct meta *meta, uint64_t may_lack, struct stripe *row)
{
    if (draft_lacking(draft) & ~may_lack)
        return -EAGAIN;
    int error = stripe_insert(meta, &draft->stripe.id);
    if (!error)
        error = draft_record(draft, meta);
    *row = draft->stripe;
    pthread_cond_broadcast(&draft->stripes->changed);
    draft_free(draft);
    return error;
}

static bool writing_below(struct stripes *stripes, uint64_t serial)
{
    for (const struct draft *draft = stripes->writer.drafts; draft; draft = draft->next)
        if (draft->stripe.serial && draft->stripe.serial < serial)
            return true;
    return false;
}

uint64_t stripes_horizon(struct stripes *stripes)
{
    stripes_lock(stripes);
    uint64_t horizon = stripes->standing->session ? next_serial(stripes) : INT64_MAX;
    while (writing_below(stripes, horizon))
        clock_wait(&stripes->changed, &stripes->lock, clock_now() + stripes->config->tick / 10);
    stripes_unlock(stripes);
    return horizon;
}
