/* The SQL of the reserve table. */
#include "meta/reserve.h"

#include "meta/meta.h"
#include "meta/query.h"

int reserve_load(struct meta *meta)
{
    uint64_t total = 0;
    int error = meta_setting_get(meta, META_RESERVED_BYTES, &total);
    meta->reserved = total > INT64_MAX ? 0 : total;
    return error;
}

const atomic_uint_least64_t *reserve_total(const struct meta *meta)
{
    return &meta->reserved;
}

int reserve_list(struct meta *meta, const struct inode *inode, uint64_t from, uint64_t to,
                 struct reserve *ranges, int limit)
{
    if (!inode->reserved || from >= to)
        return 0;
    sqlite3_stmt *query =
        QUERY(meta,
              "SELECT start, start + length FROM reserve WHERE inode = ?1 AND start < ?3"
              " AND start + length > ?2 AND start >= coalesce((SELECT max(start) FROM reserve"
              " WHERE inode = ?1 AND start <= ?2), 0) ORDER BY start",
              inode->id, from, to);
    int count = 0, found = 0;
    for (uint64_t reached = 0; count < limit && (found = query_row(meta, query)) > 0; count++) {
        struct reserve range = {query_column(query, 0), query_column(query, 1)};
        if (range.start < reached || range.end <= range.start || range.end > INT64_MAX)
            return query_end(query, -EIO);
        ranges[count] = range;
        reached = range.end;
    }
    return query_end(query, found < 0 ? found : count);
}

/* An empty range has no row. */
static int store(struct meta *meta, uint64_t inode, uint64_t start, uint64_t end)
{
    const char *sql = end > start ? "REPLACE INTO reserve VALUES (?1, ?2, ?3 - ?2)"
                                  : "DELETE FROM reserve WHERE inode = ?1 AND start = ?2";
    return query_change_one(meta, QUERY(meta, sql, inode, start, end));
}

static uint64_t changed_by(uint64_t count, int64_t more)
{
    return more < 0 && count < (uint64_t)-more ? 0 : count + (uint64_t)more;
}

static int count_in(struct meta *meta, struct inode *inode, int64_t more)
{
    inode->reserved = changed_by(inode->reserved, more);
    meta->reserved = changed_by(meta->reserved, more);
    return meta_setting_put(meta, META_RESERVED_BYTES, meta->reserved);
}

int reserve_add(struct meta *meta, struct inode *inode, uint64_t from, uint64_t to)
{
    struct reserve before;
    int found = from ? reserve_list(meta, inode, from - 1, from, &before, 1) : 0;
    int error = found < 0 ? found : store(meta, inode->id, found ? before.start : from, to);
    return error ? error : count_in(meta, inode, (int64_t)(to - from));
}

int reserve_release(struct meta *meta, struct inode *inode, uint64_t from, uint64_t *to, int limit)
{
    if (!inode->reserved)
        return 0;
    struct reserve ranges[RESERVE_AT_ONCE] = {0};
    limit = limit < RESERVE_AT_ONCE ? limit : RESERVE_AT_ONCE;
    int count = reserve_list(meta, inode, from, *to, ranges, limit), error = 0;
    if (count <= 0)
        return count;
    if (count == limit && ranges[count - 1].end < *to)
        *to = ranges[count - 1].end;
    uint64_t bytes = 0;
    for (const struct reserve *range = ranges; !error && range < ranges + count; range++) {
        error = store(meta, inode->id, range->start, from);
        if (!error && range->end > *to)
            error = store(meta, inode->id, *to, range->end);
        bytes +=
            (range->end < *to ? range->end : *to) - (range->start > from ? range->start : from);
    }
    return error ? error : count_in(meta, inode, -(int64_t)bytes);
}

int reserve_release_rest(struct meta *meta, struct inode *inode, uint64_t from, int limit)
{
    uint64_t to = INT64_MAX;
    int error = reserve_release(meta, inode, from, &to, limit);
    return error ? error : to < INT64_MAX;
}
