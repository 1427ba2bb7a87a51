/* The SQL of the share table and of its queue. */
#include "meta/share.h"

#include <errno.h>

#include "meta/query.h"
#include "meta/stripe.h"

#define ROWS_AT_ONCE 64

struct share {
    uint64_t from, to, uses;
};

/* In order, and apart. Each row that is read makes two at most, and the ends three more. */
struct shares {
    int count;
    struct share of[2 * ROWS_AT_ONCE + 3];
};

struct change {
    uint64_t stripe, from, to;
    enum share_change kind;
    int64_t live; /* what it has added to the stripe's so far */
    uint64_t saving;
};

/* Those in the range, and their neighbours. */
static int read_shares(struct meta *meta, const struct change *change, struct shares *shares)
{
    sqlite3_stmt *query =
        QUERY(meta,
              "SELECT position, length, uses FROM share WHERE stripe = ?1 AND position <= ?3 AND"
              " position >= coalesce((SELECT max(position) FROM share"
              " WHERE stripe = ?1 AND position < ?2), 0) ORDER BY position",
              change->stripe, change->from, change->to);
    int found = 0;
    shares->count = 0;
    for (uint64_t end = 0; shares->count < ROWS_AT_ONCE && (found = query_row(meta, query)) > 0;) {
        uint64_t from = query_column(query, 0), to = from + query_column(query, 1);
        if (from < end || to <= from || to > STRIPE_MAX_BYTES ||
            (shares->count && from < change->from))
            return query_end(query, -EIO);
        shares->of[shares->count++] = (struct share){from, end = to, query_column(query, 2)};
    }
    return query_end(query, query_done(found));
}

static void keep(struct shares *shares, struct share share)
{
    struct share *last = shares->count ? &shares->of[shares->count - 1] : NULL;
    if (share.from >= share.to || !share.uses)
        return;
    if (last && last->to == share.from && last->uses == share.uses)
        last->to = share.to;
    else
        shares->of[shares->count++] = share;
}

static void alter(struct shares *shares, struct change *change, struct share share)
{
    if (share.from >= share.to)
        return;
    uint64_t before = share.uses;
    share.uses = change->kind == SHARE_DROPPED ? before - 1 : before + 1;
    change->live += (!before - !share.uses) * (int64_t)(share.to - share.from);
    keep(shares, share);
}

static uint64_t within(uint64_t position, uint64_t from, uint64_t to)
{
    return position < from ? from : position > to ? to : position;
}

static void rewrite(const struct shares *old, struct change *change, uint64_t to,
                    struct shares *made)
{
    uint64_t at = change->from, unlisted = change->kind != SHARE_MOVED;
    made->count = 0;
    for (const struct share *row = old->of; row < old->of + old->count; row++) {
        uint64_t start = within(row->from, change->from, to), end = within(row->to, start, to);
        keep(made, (struct share){row->from, within(change->from, row->from, row->to), row->uses});
        alter(made, change, (struct share){at, start, unlisted});
        alter(made, change, (struct share){start, end, row->uses});
        keep(made, (struct share){within(to, row->from, row->to), row->to, row->uses});
        at = end;
    }
    alter(made, change, (struct share){at, to, unlisted});
}

static int store(struct meta *meta, uint64_t stripe, const struct shares *old,
                 const struct shares *made)
{
    int result = 0;
    for (int i = 0, j = 0; result >= 0 && (i < old->count || j < made->count);) {
        const struct share *was = &old->of[i], *is = &made->of[j];
        if (j == made->count || (i < old->count && was->from < is->from)) {
            result = query_change(
                meta, QUERY(meta, "DELETE FROM share WHERE stripe = ?1 AND position = ?2", stripe,
                            was->from));
            i++;
            continue;
        }
        bool replaces = i < old->count && was->from == is->from;
        if (!replaces || was->to != is->to || was->uses != is->uses)
            result = query_change(meta, QUERY(meta, "REPLACE INTO share VALUES (?1, ?2, ?3, ?4)",
                                              stripe, is->from, is->to - is->from, is->uses));
        i += replaces;
        j++;
    }
    return query_done(result);
}

/* Moves change->from on. */
static int apply_some(struct meta *meta, struct change *change)
{
    struct shares old, made;
    int error = read_shares(meta, change, &old);
    if (error)
        return error;
    uint64_t to = old.count == ROWS_AT_ONCE ? old.of[ROWS_AT_ONCE - 1].from : change->to;
    rewrite(&old, change, to, &made);
    change->from = to;
    return store(meta, change->stripe, &old, &made);
}

static int is_queued(struct meta *meta, uint64_t stripe)
{
    return query_exists(meta, QUERY(meta, "SELECT 1 FROM share_queue WHERE stripe = ?1", stripe));
}

static int enqueue(struct meta *meta, const struct change *change)
{
    return query_change_one(
        meta, QUERY(meta,
                    "INSERT INTO share_queue VALUES (?1, coalesce((SELECT max(turn) + 1"
                    " FROM share_queue WHERE stripe = ?1), 0), ?2, ?3, ?4, ?5)",
                    change->stripe, change->from, change->to - change->from, change->kind,
                    change->saving));
}

static int note_listed(struct meta *meta, struct change *change)
{
    int result = is_queued(meta, change->stripe);
    if (!result)
        result = apply_some(meta, change);
    if (result >= 0 && change->from < change->to)
        result = enqueue(meta, change);
    return result;
}

/* All the bytes of a frame have the same uses, so one step makes it live or dead. */
static int count_saving(struct meta *meta, const struct change *change)
{
    int64_t saving = (int64_t)change->saving;
    return saving && change->live
               ? meta_setting_add(meta, META_SAVED_BYTES, change->live > 0 ? saving : -saving)
               : 0;
}

static int note(struct meta *meta, struct change *change)
{
    enum share_change kind = change->kind;
    int64_t length = (int64_t)(change->to - change->from);
    change->live = kind == SHARE_DROPPED ? -length : length;
    if (kind == SHARE_DROPPED || kind == SHARE_WRITTEN) {
        int changed = stripe_add_unshared(meta, change->stripe, change->live);
        if (changed)
            return query_done(changed);
    }
    struct stripe row;
    int error = stripe_get(meta, change->stripe, &row);
    if (error)
        return error == -ENOENT ? 0 : error;
    if (row.sharing == SHARING_UNCOUNTED || row.sharing == SHARING_DOUBTFUL)
        return share_recount(meta, row.id);
    if (kind == SHARE_WRITTEN || (kind == SHARE_DROPPED && row.sharing == SHARING_NONE))
        return stripe_set_live(meta, &row, row.live + (uint64_t)change->live, row.sharing);
    change->live = 0;
    error = note_listed(meta, change);
    return error ? error
                 : stripe_set_live(meta, &row, row.live + (uint64_t)change->live, SHARING_COUNTED);
}

int share_note(struct meta *meta, const struct extent *extent, enum share_change kind)
{
    struct change change = {extent->stripe, extent->position, extent_stored_end(extent), kind,
                            .saving = extent->frame.size - extent->frame.stored};
    int error = note(meta, &change);
    return error ? error : count_saving(meta, &change);
}

static int next_queued(struct meta *meta, struct change *change, uint64_t *turn)
{
    sqlite3_stmt *query = QUERY(meta,
                                "SELECT stripe, turn, position, length, kind, saving FROM "
                                "share_queue ORDER BY stripe, turn",
                                0);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found);
    uint64_t from = query_column(query, 2), to = from + query_column(query, 3);
    *change = (struct change){
        query_column(query, 0), from, to, (enum share_change)query_column(query, 4), 0,
        query_column(query, 5)};
    *turn = query_column(query, 1);
    return query_end(query, from < to && to <= STRIPE_MAX_BYTES ? 1 : -EIO);
}

int share_catch_up(struct meta *meta)
{
    struct change change = {0};
    struct stripe row;
    uint64_t turn = 0;
    int result = next_queued(meta, &change, &turn);
    if (result <= 0)
        return result;
    if ((result = stripe_get(meta, change.stripe, &row)) || (result = apply_some(meta, &change)) ||
        (result = count_saving(meta, &change)) ||
        (result = stripe_set_live(meta, &row, row.live + (uint64_t)change.live, row.sharing)))
        return result;
    sqlite3_stmt *query =
        change.from == change.to
            ? QUERY(meta, "DELETE FROM share_queue WHERE stripe = ?1 AND turn = ?2", row.id, turn)
            : QUERY(meta,
                    "UPDATE share_queue SET position = ?3, length = ?4"
                    " WHERE stripe = ?1 AND turn = ?2",
                    row.id, turn, change.from, change.to - change.from);
    return query_change_one(meta, query) ? -EIO : 1;
}

/* A change that waits may need the rows of single uses. */
static int drop_single_uses(struct meta *meta, uint64_t stripe)
{
    int result = is_queued(meta, stripe);
    if (result)
        return query_done(result);
    result =
        query_change(meta, QUERY(meta, "DELETE FROM share WHERE stripe = ?1 AND uses = 1", stripe));
    if (result >= 0)
        result =
            query_change(meta, QUERY(meta,
                                     "UPDATE stripe SET shared = 0 WHERE id = ?1 AND shared = 3"
                                     " AND NOT EXISTS (SELECT 1 FROM share WHERE stripe = ?1)",
                                     stripe));
    return query_done(result);
}

int share_prune(struct meta *meta, uint64_t stripe)
{
    int many =
        query_exists(meta, QUERY(meta, "SELECT 1 FROM share WHERE stripe = ?1 LIMIT 1 OFFSET ?2",
                                 stripe, ROWS_AT_ONCE));
    return many ? query_done(many) : drop_single_uses(meta, stripe);
}

int share_recount(struct meta *meta, uint64_t stripe)
{
    struct change change = {.stripe = stripe, .kind = SHARE_MOVED};
    struct stripe row;
    uint64_t reach;
    int result = stripe_get(meta, stripe, &row);
    /* That reads every page of it, so an attempt that lacks one has lost little work. */
    if (!result)
        result = stripe_reach(meta, stripe, &reach);
    if (result >= 0)
        result = query_change(meta, QUERY(meta, "DELETE FROM share WHERE stripe = ?1", stripe));
    if (result >= 0)
        result =
            query_change(meta, QUERY(meta, "DELETE FROM share_queue WHERE stripe = ?1", stripe));
    sqlite3_stmt *query = QUERY(meta, "SELECT position, stored FROM " EXTENTS_IN("?1"), stripe);
    while (result >= 0 && (result = query_row(meta, query)) > 0) {
        change.from = query_column(query, 0);
        change.to = change.from + query_column(query, 1);
        if (change.from >= change.to || change.to > STRIPE_MAX_BYTES)
            result = -EIO;
        while (result >= 0 && change.from < change.to)
            result = apply_some(meta, &change);
    }
    if (!query_end(query, result))
        result = stripe_set_live(meta, &row, (uint64_t)change.live, SHARING_COUNTED);
    return result ? result : drop_single_uses(meta, stripe);
}

int share_is_unused(struct meta *meta, uint64_t stripe)
{
    int used = query_exists(meta, QUERY(meta, "SELECT 1 FROM " EXTENTS_IN("?1"), stripe));
    if (!used)
        used = is_queued(meta, stripe);
    return used < 0 ? used : !used;
}

int share_bytes_within(struct meta *meta, uint64_t stripe, uint64_t from, uint64_t to,
                       uint64_t uses, uint64_t *bytes)
{
    uint64_t others;
    int result = query_value(
        meta,
        QUERY(meta,
              "SELECT total(max(0, min(position + length, ?3) - max(position, ?2))) FROM share"
              " WHERE stripe = ?1 AND uses > ?4 AND position < ?3 AND position >= coalesce("
              "(SELECT max(position) FROM share WHERE stripe = ?1 AND position <= ?2), 0)",
              stripe, from, to, uses),
        &others);
    *bytes = others < to - from ? to - from - others : 0;
    return query_done(result);
}
