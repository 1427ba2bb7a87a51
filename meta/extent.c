/* The SQL of the extent table. */
#include "meta/extent.h"

#include <errno.h>

#include "meta/query.h"
#include "meta/stripe.h"

#define SELECT_EXTENT "SELECT inode, start, length, stripe, position FROM extent "

void extent_clip(struct extent *extent, uint64_t from, uint64_t to)
{
    if (extent_end(extent) > to)
        extent->length = to - extent->start;
    if (extent->start < from) {
        uint64_t skip = from - extent->start;
        extent->start = from;
        extent->position += skip;
        extent->length -= skip;
    }
}

static int collect(struct meta *meta, sqlite3_stmt *query, struct extent *extents, int limit)
{
    int count = 0, found = 0;
    while (count < limit && (found = query_row(meta, query)) > 0) {
        struct extent *extent = &extents[count++];
        *extent =
            (struct extent){query_column(query, 0), query_column(query, 1), query_column(query, 2),
                            query_column(query, 3), query_column(query, 4)};
        if (!extent->length || extent->length > STRIPE_MAX_BYTES ||
            extent->position > STRIPE_MAX_BYTES - extent->length ||
            extent->start > INT64_MAX - extent->length)
            return query_end(query, -EIO);
    }
    return query_end(query, found < 0 ? found : count);
}

int extent_before(struct meta *meta, uint64_t inode, uint64_t end, struct extent *extent)
{
    sqlite3_stmt *query = QUERY(
        meta, SELECT_EXTENT "WHERE inode = ?1 AND start < ?2 ORDER BY start DESC", inode, end);
    *extent = (struct extent){0};
    int found = collect(meta, query, extent, 1);
    return found > 0 && extent->start >= end ? -EIO : found;
}

int extent_list(struct meta *meta, uint64_t inode, uint64_t from, uint64_t to,
                struct extent *extents, int limit)
{
    if (from >= to)
        return 0;
    int first = extent_before(meta, inode, from + 1, extents);
    if (first < 0)
        return first;
    if (first && extent_end(extents) <= from)
        first = 0;
    if (first && extent_end(extents) >= to)
        return 1;
    sqlite3_stmt *query =
        QUERY(meta, SELECT_EXTENT "WHERE inode = ?1 AND start > ?2 AND start < ?3 ORDER BY start",
              inode, from, to);
    int more = collect(meta, query, extents + first, limit - first);
    if (more < 0)
        return more;
    /* Callers copy by these numbers, so a damaged table must not get past here. */
    for (int i = first; i < first + more; i++)
        if (extents[i].start < (i ? extent_end(&extents[i - 1]) : from) || extents[i].start >= to)
            return -EIO;
    return first + more;
}

int extent_list_in_stripe(struct meta *meta, uint64_t stripe, const struct extent *after,
                          struct extent *extents, int limit)
{
    const char *sql = meta->by_position ? SELECT_EXTENT
                          "WHERE stripe = ?1 AND (position, inode, start) > (?4, ?2, ?3) ORDER BY "
                          "position, inode, start"
                                        : SELECT_EXTENT
                          "WHERE stripe = ?1 AND (inode, start) > (?2, ?3) ORDER BY inode, start";
    return collect(meta, QUERY(meta, sql, stripe, after->inode, after->start, after->position),
                   extents, limit);
}

bool extent_index_is_by_file(const struct meta *meta)
{
    return !meta->by_position;
}

static int insert(struct meta *meta, const struct extent *extent)
{
    return query_change(meta,
                        QUERY(meta, "INSERT INTO extent VALUES (?1, ?2, ?3, ?4, ?5)", extent->inode,
                              extent->start, extent->length, extent->stripe, extent->position));
}

static int resize(struct meta *meta, const struct extent *extent, uint64_t length)
{
    if (!length)
        return query_change(meta, QUERY(meta, "DELETE FROM extent WHERE inode = ?1 AND start = ?2",
                                        extent->inode, extent->start));
    return query_change(meta,
                        QUERY(meta, "UPDATE extent SET length = ?3 WHERE inode = ?1 AND start = ?2",
                              extent->inode, extent->start, length));
}

static bool continues(const struct extent *first, const struct extent *second)
{
    return extent_end(first) == second->start && first->stripe == second->stripe &&
           first->position + first->length == second->position;
}

/* Bytes are written in the order of their stripe, but moved in any. */
static int absorb_next(struct meta *meta, struct extent *extent)
{
    struct extent next = {0};
    int found = collect(meta,
                        QUERY(meta, SELECT_EXTENT "WHERE inode = ?1 AND start = ?2", extent->inode,
                              extent_end(extent)),
                        &next, 1);
    if (found <= 0 || !continues(extent, &next))
        return query_done(found);
    extent->length += next.length;
    return query_done(resize(meta, &next, 0));
}

int extent_add(struct meta *meta, const struct extent *extent, enum share_change origin)
{
    struct extent last, whole = *extent;
    int result = origin == SHARE_MOVED ? absorb_next(meta, &whole) : 0;
    if (!result && extent->start)
        result = extent_before(meta, extent->inode, extent->start, &last);
    bool joins = result > 0 && continues(&last, extent);
    if (result >= 0)
        result = joins ? resize(meta, &last, last.length + whole.length) : insert(meta, &whole);
    if (result >= 0)
        result = share_note(meta, extent->stripe, extent->position, extent->length, origin);
    return result < 0 ? result : joins ? 0 : EXTENT_APART;
}

int extent_cut(struct meta *meta, const struct extent *extent, uint64_t from, uint64_t to)
{
    struct extent hole = *extent, rest = *extent;
    extent_clip(&hole, from, to);
    int result = resize(meta, extent, hole.start - extent->start);
    if (!result) /* the index listed a row that the table lacks */
        return -EIO;
    if (result > 0 && extent_end(&hole) < extent_end(extent)) {
        extent_clip(&rest, extent_end(&hole), UINT64_MAX);
        result = insert(meta, &rest);
    }
    return result < 0 ? result
                      : share_note(meta, extent->stripe, hole.position, hole.length, SHARE_DROPPED);
}
