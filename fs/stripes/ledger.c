#include "fs/stripes/ledger.h"

#include <string.h>

#include "fs/volume/state.h"
#include "meta/retained.h"

#define STRIPES_AT_ONCE 64

void ledger_review(struct volume *volume)
{
    struct clrgc_layout layout = roster_layout(volume);
    uint64_t least_r = layout.n - layout.k, most_r = least_r, most_n = layout.n;
    for (const struct coder *coder = volume->coders.first; coder; coder = coder->next) {
        if (!coder->stripes)
            continue;
        least_r = least(least_r, coder->layout.n - coder->layout.k);
        most_r = most(most_r, coder->layout.n - coder->layout.k);
        most_n = most(most_n, coder->layout.n);
    }
    volume->ledger.least_r = (unsigned)least_r;
    volume->ledger.most_r = (unsigned)most_r;
    volume->ledger.most_n = (unsigned)most_n;
}

static void count_seat(uint64_t *counts, atomic_uint_least64_t *seats, unsigned seat, uint64_t sign)
{
    counts[seat] += sign;
    *seats = counts[seat] ? *seats | bit(seat) : *seats & ~bit(seat);
}

/* `sign` is 1 or, by wrapping round, -1. */
static void count(struct volume *volume, const struct stripe *stripe, uint64_t sign)
{
    struct ledger *ledger = &volume->ledger;
    struct coder *coder = stripe_coder(volume, stripe);
    if (!coder)
        return;
    uint64_t capacity = coder_capacity(coder, stripe->subchunk);
    uint64_t shard = coder_shard_size(coder, stripe->subchunk);
    ledger->stripes += sign;
    ledger->damaged += sign * stripe->damaged;
    ledger->capacity += sign * capacity;
    ledger->raw += sign * shard * stripe->n;
    for (unsigned node = 0; node < stripe->n; node++)
        ledger->stored[stripe->seats[node]] += sign * shard;
    FOR_EACH (seat, stripe->bad ? stripe_seats(stripe, stripe->bad) : 0) {
        ledger->bad[seat] += sign * !stripe->damaged;
        count_seat(ledger->lacking, &ledger->lacking_seats, seat, sign);
        if (count_of(stripe->bad) <= stripe->n - stripe->k)
            count_seat(ledger->unfilled, &ledger->unfilled_seats, seat, sign);
    }
    coder->stripes += sign;
    coder->sound_bytes += stripe->damaged ? 0 : sign * capacity;
    if (coder->stripes <= 1)
        ledger_review(volume);
}

int stripes_walk(struct volume *volume, enum stripe_order order, uint64_t *next,
                 stripe_visit_fn *visit, void *context)
{
    struct stripe stripes[STRIPES_AT_ONCE];
    int count = STRIPES_AT_ONCE;
    while (count == STRIPES_AT_ONCE) {
        volume_lock(volume);
        count = stripe_list(volume->meta, order, *next, stripes, STRIPES_AT_ONCE);
        volume_unlock(volume);
        for (int i = 0; i < count; i++) {
            int stop = stripes[i].serial ? visit(volume, &stripes[i], context) : 0;
            if (stop)
                return stop;
            *next = (order == STRIPES_BY_SERIAL ? stripes[i].serial : stripes[i].id) + 1;
        }
    }
    return count < 0 ? count : 0;
}

static int load_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    (void)context;
    if (!stripe_coder(volume, stripe) || stripe_seats(stripe, UINT64_MAX) & ~volume->roster.holding)
        return -EIO;
    volume_lock(volume);
    count(volume, stripe, 1);
    volume_unlock(volume);
    return 0;
}

int ledger_load(struct volume *volume)
{
    uint64_t next = 0;
    volume_lock(volume);
    int exists = retained_exists(volume->meta);
    volume->ledger.retains = exists > 0;
    volume_unlock(volume);
    return exists < 0 ? exists : stripes_walk(volume, STRIPES_BY_ID, &next, load_stripe, NULL);
}

int ledger_retain(struct volume *volume, uint64_t stripe, const uint8_t *bytes, size_t length)
{
    volume->ledger.retains = true;
    return retained_put(volume->meta, stripe, bytes, length);
}

bool ledger_retains(struct volume *volume, uint64_t stripe)
{
    return volume->ledger.retains && retained_any(volume->meta, stripe);
}

static int stop_retaining(struct volume *volume, const struct stripe *stripe)
{
    return volume->ledger.retains && stripe->bad ? retained_delete(volume->meta, stripe->id) : 0;
}

int ledger_update(struct volume *volume, const struct stripe *before, const struct stripe *after)
{
    int error = after->bad ? 0 : stop_retaining(volume, before);
    if (!error)
        error = stripe_put(volume->meta, after);
    if (!error) {
        count(volume, after, 1);
        count(volume, before, (uint64_t)-1);
    }
    return error;
}

int ledger_delete(struct volume *volume, const struct stripe *stripe)
{
    int error = stop_retaining(volume, stripe);
    if (!error)
        error = stripe_delete(volume->meta, stripe->id);
    if (!error)
        count(volume, stripe, (uint64_t)-1);
    if (stripe->bad || stripe->damaged)
        healer_alert(volume);
    return error;
}

uint64_t ledger_unconverted(struct volume *volume)
{
    struct clrgc_layout layout = roster_layout(volume);
    uint64_t bytes = 0;
    for (const struct coder *coder = volume->coders.first; coder; coder = coder->next)
        bytes += layout_equal(&coder->layout, &layout) ? 0 : coder->sound_bytes;
    return bytes;
}

/* On a volume that takes no writes this stays in memory, where it still guides reads and status. */
uint64_t ledger_report(struct volume *volume, const struct stripe *seen, uint64_t bad_nodes,
                       bool damaged, int *error)
{
    struct stripe before, after;
    uint64_t news = 0;
    *error = access_begin_background(volume, ACCESS_READ);
    if (*error)
        return 0;
    bool is_news = bad_nodes & ~seen->bad || (damaged && !seen->damaged);
    int refusal = is_news ? access_upgrade(volume, ACCESS_NOTE) : 0;
    *error = stripe_get(volume->meta, seen->id, &before);
    if (*error == -ENOENT || (!*error && (before.serial != seen->serial ||
                                          memcmp(before.seats, seen->seats, seen->n) != 0)))
        *error = -ESTALE;
    if (!*error)
        *error = refusal;
    if (!*error && is_news) {
        /* One that was bad when it was seen may have been mended since. */
        news = bad_nodes & ~seen->bad & ~before.bad;
        after = before;
        after.bad |= news;
        after.damaged |= damaged;
    }
    if (!*error && is_news && (news || after.damaged != before.damaged)) {
        *error = ledger_update(volume, &before, &after);
        if (after.damaged != before.damaged)
            compactor_note_damage(volume);
        healer_alert(volume);
    }
    access_end(volume, 0);
    return news;
}
