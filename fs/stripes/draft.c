/* Fills, places and enters one stripe. */
#include "fs/stripes/draft.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/encode.h"
#include "fs/stripes/frees.h"
#include "fs/stripes/ledger.h"
#include "fs/stripes/space.h"

#define ALIGN_FROM (128 * KIB)

uint64_t draft_memory(const struct coder *coder, uint64_t subchunk)
{
    return subchunk * coder->layout.n * coder->shape.alpha;
}

static int allocate(struct stripes *stripes, const struct coder *coder, uint64_t subchunk,
                    struct draft **made)
{
    struct draft *draft = calloc(1, sizeof *draft);
    uint64_t capacity = coder_capacity(coder, subchunk);
    if (!draft || !(draft->data = buffer_new(draft_memory(coder, subchunk)))) {
        free(draft);
        return -ENOMEM;
    }
    draft->stripes = stripes;
    draft->coder = coder;
    draft->capacity = capacity;
    draft->booked = draft_memory(coder, subchunk);
    budget_take(&stripes->budget, BUDGET_DRAFTS, draft->booked, draft->booked);
    draft->next = stripes->writer.drafts;
    *made = stripes->writer.drafts = draft;
    return 0;
}

static void promise(struct draft *draft, uint64_t seats, struct geometry geometry)
{
    draft->promised_seats = seats;
    draft->promised_bytes = geometry_shard_size(draft->coder->shape.alpha, geometry);
    space_promise(draft->stripes, seats, draft->promised_bytes);
}

void draft_release_promise(struct draft *draft)
{
    space_release(draft->stripes, draft->promised_seats, draft->promised_bytes);
    draft->promised_seats = 0;
}

static struct geometry geometry_for(struct stripes *stripes, const struct coder *coder,
                                    uint64_t length)
{
    return geometry_from(stripes->sizes, coder->shape.alpha,
                         round_up(most(length, 1), coder->shape.data) / coder->shape.data);
}

/* A plain stripe is made whatever the budget says, and if a larger one cannot be had. */
int draft_open(struct stripes *stripes, enum room room, uint64_t subchunk, struct draft **draft)
{
    const struct coder *coder;
    uint64_t seats, plain = stripes->totals.limits.subchunk;
    /* Not the members' layout, which may have changed since the limits were reviewed. */
    int error = stripes_coder(stripes, &stripes->totals.limits.layout, &coder);
    if (error)
        return error;
    uint64_t affordable = budget_room(&stripes->budget, BUDGET_DRAFTS) / draft_memory(coder, 1);
    for (subchunk = most(plain, least(subchunk, affordable));; subchunk = plain) {
        struct geometry geometry = space_choose(stripes, coder, room, subchunk, &seats);
        error = geometry.subchunk ? allocate(stripes, coder, geometry.subchunk, draft) : -ENOSPC;
        if (!error)
            promise(*draft, seats, geometry);
        if (error != -ENOMEM || subchunk == plain)
            return error;
    }
}

int draft_new(struct stripes *stripes, enum room room, uint64_t capacity, struct draft **draft)
{
    const struct coder *coder;
    int error = stripes_coder(stripes, NULL, &coder);
    if (error)
        return error;
    stripes_lock(stripes);
    uint64_t subchunk = geometry_for(stripes, coder, least(capacity, STRIPE_MAX_BYTES)).subchunk;
    subchunk = least(subchunk, stripes->totals.limits.large_subchunk);
    uint64_t wanted = coder_capacity(coder, subchunk);
    if (room == ROOM_DATA && stripes_allowance(stripes, wanted) < wanted)
        error = -ENOSPC;
    else
        error = draft_open(stripes, room, subchunk, draft);
    stripes_unlock(stripes);
    return error;
}

int draft_new_full(struct stripes *stripes, uint64_t length, struct draft **draft)
{
    const struct coder *coder;
    int error = stripes_coder(stripes, NULL, &coder);
    if (error)
        return error;
    uint64_t subchunk = geometry_for(stripes, coder, length).subchunk;
    if (subchunk * coder->shape.alpha > SHARD_MAX_PLAIN)
        return -EIO;
    error = allocate(stripes, coder, subchunk, draft);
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
    draft_release_promise(draft);
    buffer_release(draft->data);
    budget_give(&draft->stripes->budget, BUDGET_DRAFTS, draft->booked);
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

bool draft_lives(struct stripes *stripes, uint64_t id)
{
    const struct draft *draft = stripes->writer.drafts;
    while (draft && draft->stripe.id != id)
        draft = draft->next;
    return draft;
}

uint64_t draft_room(const struct draft *draft)
{
    return draft_unused(draft);
}

bool draft_is_full(const struct draft *draft)
{
    return draft_room(draft) <= draft->slack;
}

/* Long runs of whole blocks start on a block, so that reading one later costs one. */
uint64_t draft_place(const struct draft *draft, uint64_t length, bool whole_blocks,
                     uint64_t *position)
{
    uint64_t aligned = round_up(draft->used, SHARD_BLOCK), end = draft->capacity - draft->held;
    *position = whole_blocks && length >= ALIGN_FROM && aligned < end ? aligned : draft->used;
    return least(length, end - *position);
}

void draft_put(struct draft *draft, const uint8_t *bytes, uint64_t length, uint64_t position)
{
    memset(draft->data->bytes + draft->used, 0, position - draft->used);
    memcpy(draft->data->bytes + position, bytes, length);
    draft->used = position + length;
}

int draft_list_parts(struct draft *draft, struct part_list *list)
{
    draft_place(draft, list->end - list->next, !(list->next % SHARD_BLOCK), &list->offset);
    memset(draft->data->bytes + draft->used, 0, list->offset - draft->used);
    list->limit = draft->capacity;
    int error = stripes_list_parts(draft->stripes, list);
    draft->used = list->offset;
    return error;
}

void draft_load_parts(struct draft *draft, struct part *parts, size_t count)
{
    stripes_load_parts(draft->stripes, parts, count, draft->data->bytes);
    for (const struct part *part = parts; part < parts + count; part++)
        if (!part->loaded)
            memset(draft->data->bytes + part->target, 0, part->length);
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

uint64_t stripes_first_without(struct stripes *stripes, uint64_t seats)
{
    uint64_t serial = 0;
    stripes_lock(stripes);
    forget_absences(stripes);
    FOR_EACH (seat, seats) {
        uint64_t first = stripes->writer.first_without[seat];
        serial = most(serial, first ? first : INT64_MAX);
    }
    stripes_unlock(stripes);
    return serial;
}

/*
 * The parity moves on by its own width, so that a few stripes in a row keep all members busy for a
 * reader. Whenever it is back where it began it moves one more, so that each member gets every
 * node.
 */
static unsigned rotation(const struct clrgc_layout *layout, uint32_t count)
{
    unsigned r = layout->n - layout->k, turn = count % layout->n, round = 1;
    while (round * r % layout->n)
        round++;
    return turn * r + turn / round;
}

/* The members may have changed since the promise, so they are chosen afresh. */
int draft_plan(struct draft *draft, uint64_t may_lack)
{
    struct stripes *stripes = draft->stripes;
    struct stripe *stripe = &draft->stripe;
    const struct clrgc_layout *layout = &draft->coder->layout;
    struct geometry geometry = geometry_for(stripes, draft->coder, draft->used);
    uint64_t seats;
    if (!members_writable(stripes->members) || stripes->writer.serials == UINT32_MAX)
        return -EIO;
    draft_release_promise(draft);
    space_choose(stripes, draft->coder, ROOM_REPAIR, 0, &seats);
    if (count_of(seats) != layout->n || seats & ~stripes->standing->online & ~may_lack)
        return -EIO;
    promise(draft, seats, geometry);
    *stripe = (struct stripe){
        .id = stripe->id,
        .serial = next_serial(stripes),
        .family = layout->family,
        .n = layout->n,
        .k = layout->k,
        .d = layout->d,
        .subchunk = geometry.subchunk,
        .segment = geometry.segment,
    };
    unsigned node = rotation(layout, stripes->writer.serials++);
    FOR_EACH (seat, seats)
        stripe->seats[node++ % layout->n] = (uint8_t)seat;
    forget_absences(stripes);
    draft->admissions = stripes->writer.admissions;
    FOR_EACH (seat, seats & ~stripes->standing->online)
        if (!stripes->writer.first_without[seat])
            stripes->writer.first_without[seat] = stripe->serial;
    draft->planned = *stripe;
    draft->planned.bad = stripe_nodes_on(stripe, ~stripes->standing->online);
    return 0;
}

int draft_store(struct draft *draft, uint64_t may_lack)
{
    struct stripes *stripes = draft->stripes;
    memset(draft->data->bytes + draft->used, 0,
           coder_capacity(draft->coder, draft->stripe.subchunk) - draft->used);
    int error = encode_and_store(stripes, &draft->stripe, draft->data, may_lack);
    if (error) {
        stripes_lock(stripes);
        frees_discard(stripes, &draft->stripe);
        draft->stripe.serial = 0;
        stripes_unlock(stripes);
    }
    return error;
}

int draft_write(struct draft *draft, uint64_t may_lack)
{
    stripes_lock(draft->stripes);
    int error = draft_plan(draft, may_lack);
    stripes_unlock(draft->stripes);
    return error ? error : draft_store(draft, may_lack);
}

/* A seat that got another disk meanwhile was audited without this stripe. */
uint64_t draft_lacking(struct draft *draft)
{
    struct stripe *stripe = &draft->stripe;
    stripe->bad |=
        stripe_nodes_on(stripe, members_admitted_since(draft->stripes->members, draft->admissions));
    return stripe_seats(stripe, stripe->bad);
}

int draft_record(struct draft *draft, struct meta *meta)
{
    struct stripe staged;
    /* Nothing can be done for a member that is out, and its return rings the alarm. */
    if (draft_lacking(draft) & draft->stripes->standing->online)
        wakeup_ring(members_alarm(draft->stripes->members));
    int error = stripe_get(meta, draft->stripe.id, &staged);
    return error ? error : ledger_update(draft->stripes, meta, &staged, &draft->stripe);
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
        if (draft->state != DRAFT_WRITTEN && draft->stripe.serial && draft->stripe.serial < serial)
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
