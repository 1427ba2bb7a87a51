/* The SQL of the stripe and staged tables. */
#include "meta/stripe.h"

#include <errno.h>
#include <string.h>

#include "meta/cohort.h"
#include "meta/extent_fields.h"
#include "meta/query.h"

#define SELECT_STRIPE                                                                              \
    "SELECT id, live, shared, serial, family, n, k, d, subchunk, members, bad, damaged, "          \
    "segment, coalesce(filed, -1) FROM stripe "

int stripe_insert(struct meta *meta, uint64_t *id)
{
    int changed = query_change(meta, QUERY(meta, "INSERT INTO stripe DEFAULT VALUES", 0));
    *id = query_last_id(meta);
    return query_done(changed);
}

static int read_row(sqlite3_stmt *query, struct stripe *stripe)
{
    *stripe = (struct stripe){
        .id = query_column(query, 0),
        .live = query_column(query, 1),
        .sharing = (enum sharing)(query_column(query, 2) & 3),
        .filed = query_column(query, 13),
        .serial = query_column(query, 3),
        .family = (uint32_t)query_column(query, 4),
        .n = (uint32_t)query_column(query, 5),
        .k = (uint32_t)query_column(query, 6),
        .d = (uint32_t)query_column(query, 7),
        .subchunk = (uint32_t)query_column(query, 8),
        .bad = query_column(query, 10),
        .damaged = query_column(query, 11),
        .segment = (uint32_t)query_column(query, 12),
    };
    if (!stripe->serial) {
        stripe->n = 0;
        return 0;
    }
    const uint8_t *seats = sqlite3_column_blob(query, 9);
    if (!seats || stripe->n > STRIPE_MAX_NODES || stripe->k >= stripe->n ||
        sqlite3_column_bytes(query, 9) != (int)stripe->n || stripe->serial > INT64_MAX)
        return -EIO;
    uint64_t taken = 0;
    for (uint32_t node = 0; node < stripe->n; node++) {
        if (seats[node] >= STRIPE_MAX_NODES || taken >> seats[node] & 1)
            return -EIO;
        taken |= (uint64_t)1 << seats[node];
        stripe->seats[node] = seats[node];
    }
    stripe->bad &= UINT64_MAX >> (STRIPE_MAX_NODES - stripe->n);
    return 0;
}

static int get(struct meta *meta, sqlite3_stmt *query, struct stripe *stripe)
{
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found ? found : -ENOENT);
    return query_end(query, read_row(query, stripe));
}

int stripe_get(struct meta *meta, uint64_t id, struct stripe *stripe)
{
    return get(meta, QUERY(meta, SELECT_STRIPE "WHERE id = ?1", id), stripe);
}

int stripe_find(struct meta *meta, uint64_t serial, struct stripe *stripe)
{
    return get(meta, QUERY(meta, SELECT_STRIPE "WHERE serial = ?1", serial), stripe);
}

int stripe_put(struct meta *meta, const struct stripe *stripe)
{
    sqlite3_stmt *query =
        QUERY(meta,
              "UPDATE stripe SET serial = ?2, family = ?3, n = ?4, k = ?5, d = ?6, subchunk = ?7,"
              " bad = ?8, damaged = ?9, segment = ?10, filed = nullif(?11, -1), members = ?12"
              " WHERE id = ?1",
              stripe->id, stripe->serial, stripe->family, stripe->n, stripe->k, stripe->d,
              stripe->subchunk, stripe->bad, stripe->damaged, stripe->segment, stripe->filed);
    return query_done(query_change(meta, query_blob(query, 12, stripe->seats, stripe->n)));
}

int stripe_delete(struct meta *meta, uint64_t id)
{
    return query_change_one(meta, QUERY(meta, "DELETE FROM stripe WHERE id = ?1", id));
}

int stripe_list(struct meta *meta, enum stripe_order order, uint64_t from, struct stripe *stripes,
                int limit)
{
    static const char *const sql[] = {
        [STRIPES_BY_ID] = SELECT_STRIPE "WHERE id >= ?1 ORDER BY id",
        [STRIPES_BY_SERIAL] = SELECT_STRIPE "WHERE serial >= ?1 ORDER BY serial",
        [STRIPES_DAMAGED] =
            SELECT_STRIPE "INDEXED BY stripe_damaged WHERE damaged AND id >= ?1 ORDER BY id",
        [STRIPES_UNSETTLED] =
            SELECT_STRIPE "INDEXED BY stripe_to_settle "
                          "WHERE (live = 0 OR shared = 2) AND id >= ?1 ORDER BY id",
    };
    sqlite3_stmt *query = QUERY(meta, sql[order], from);
    int count = 0, result = 0;
    while (count < limit && (result = query_row(meta, query)) > 0) {
        struct stripe *stripe = &stripes[count++];
        result = read_row(query, stripe);
        /* Callers go on from the last row, which must not take them in circles. */
        uint64_t key = order == STRIPES_BY_SERIAL ? stripe->serial : stripe->id;
        if (result < 0 || key < from || key > INT64_MAX - 1)
            return query_end(query, -EIO);
    }
    return query_end(query, result < 0 ? result : count);
}

int stripe_add_unshared(struct meta *meta, uint64_t id, int64_t bytes)
{
    return query_change(meta, QUERY(meta,
                                    "UPDATE stripe SET live = live + ?2 WHERE id = ?1 AND"
                                    " shared = 0 AND live + ?2 >= coalesce(filed, 0)",
                                    id, (uint64_t)bytes));
}

int stripe_set_live(struct meta *meta, const struct stripe *row, uint64_t live,
                    enum sharing sharing)
{
    if (live == row->live && sharing == row->sharing)
        return 0;
    int result =
        query_change(meta, QUERY(meta, "UPDATE stripe SET live = ?2, shared = ?3 WHERE id = ?1",
                                 row->id, live, sharing));
    if (result >= 0 && row->filed != STRIPE_UNFILED && (live < row->filed || live > row->live))
        result = cohort_list_add(meta, COHORT_MISFILED, row->serial);
    return query_done(result);
}

int stripe_reach(struct meta *meta, uint64_t id, uint64_t *end)
{
    return query_done(query_value(
        meta, QUERY(meta, "SELECT max(position + stored) FROM " EXTENTS_IN("?1"), id), end));
}

int staged_put(struct meta *meta, uint64_t position, const uint8_t *bytes, size_t length)
{
    sqlite3_stmt *query = QUERY(meta, "INSERT INTO staged VALUES (?1, ?2)", position);
    return query_done(query_change(meta, query_blob(query, 2, bytes, length)));
}

int staged_clear(struct meta *meta)
{
    return query_done(query_change(meta, QUERY(meta, "DELETE FROM staged", 0)));
}

int staged_size(struct meta *meta, uint64_t *size)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT position + length(bytes) FROM staged ORDER BY position DESC", 0);
    int found = query_value(meta, query, size);
    return *size > STRIPE_MAX_BYTES ? -EIO : query_done(found);
}

int staged_load(struct meta *meta, uint8_t *bytes, uint64_t size)
{
    sqlite3_stmt *query = QUERY(meta, "SELECT position, bytes FROM staged ORDER BY position", 0);
    uint64_t end = 0;
    int found;
    while ((found = query_row(meta, query)) > 0) {
        const void *piece = sqlite3_column_blob(query, 1);
        size_t length = (size_t)sqlite3_column_bytes(query, 1);
        if (!piece || query_column(query, 0) != end || length > size - end)
            return query_end(query, -EIO);
        memcpy(bytes + end, piece, length);
        end += length;
    }
    return query_end(query, found || end == size ? found : -EIO);
}
