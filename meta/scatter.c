/* The SQL of the scatter table. */
#include "meta/scatter.h"

#include "meta/query.h"

#define WORTH_A_LOOK "pieces >= 16" /* as in the index */
_Static_assert(SCATTER_PIECES == 16, "the schema has the same number");

int scatter_store(struct meta *meta, struct scatter_note *note)
{
    uint64_t pieces = note->pieces;
    note->pieces = 0;
    if (!pieces)
        return 0;
    return query_done(query_change(
        meta, QUERY(meta,
                    "INSERT INTO scatter VALUES (?1, ?2, ?3, 0, 0) ON CONFLICT DO UPDATE"
                    " SET pieces = pieces + ?3 WHERE NOT " WORTH_A_LOOK,
                    note->inode, note->region, pieces)));
}

int scatter_count(struct meta *meta, struct scatter_note *note, const struct extent *extent)
{
    uint64_t region = extent->start / SCATTER_REGION;
    int error =
        note->inode == extent->inode && note->region == region ? 0 : scatter_store(meta, note);
    *note = (struct scatter_note){extent->inode, region, note->pieces + 1};
    return error;
}

int scatter_next(struct meta *meta, bool any, struct scatter *found)
{
    bool past_the_end = found->region > INT64_MAX / SCATTER_REGION;
    struct scatter from = {.inode = found->inode + past_the_end,
                           .region = past_the_end ? 0 : found->region};
    sqlite3_stmt *query =
        any ? QUERY(
                  meta,
                  "SELECT inode, start / ?3, 0, 0 FROM extent WHERE (inode, start) >= (?1, ?2 * ?3)"
                  " ORDER BY inode, start",
                  from.inode, from.region, SCATTER_REGION)
            : QUERY(
                  meta,
                  "SELECT inode, region, rewrites, rests_until FROM scatter INDEXED BY scatter_due"
                  " WHERE " WORTH_A_LOOK " AND (inode, region) >= (?1, ?2) ORDER BY inode, region",
                  from.inode, from.region);
    int result = query_row(meta, query);
    if (result <= 0)
        return query_end(query, result);
    *found = (struct scatter){query_column(query, 0), query_column(query, 1),
                              query_column(query, 2), query_column(query, 3)};
    /* Callers go on from it, which must not take them in circles. */
    bool onward =
        found->inode > from.inode || (found->inode == from.inode && found->region >= from.region);
    bool possible = found->inode < INT64_MAX && found->region <= INT64_MAX / SCATTER_REGION;
    return query_end(query, onward && possible ? 1 : -EIO);
}

int scatter_settle(struct meta *meta, const struct scatter *region, bool look_again)
{
    return query_done(query_change(
        meta,
        QUERY(meta,
              "UPDATE scatter SET pieces = pieces * ?5, rewrites = ?3, rests_until = ?4"
              " WHERE inode = ?1 AND region = ?2",
              region->inode, region->region, region->rewrites, region->rests_until, look_again)));
}

int scatter_forget(struct meta *meta, uint64_t inode, int limit)
{
    uint64_t region;
    for (int i = 0; i < limit; i++) {
        int result = query_value(
            meta, QUERY(meta, "SELECT region FROM scatter WHERE inode = ?1", inode), &region);
        if (result <= 0)
            return result;
        if (query_change_one(
                meta,
                QUERY(meta, "DELETE FROM scatter WHERE inode = ?1 AND region = ?2", inode, region)))
            return -EIO;
    }
    return 1;
}
