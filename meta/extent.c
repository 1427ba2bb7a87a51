/* The SQL that reads the extent tables. */
#include "meta/extent.h"

#include "meta/stripe.h"
#include "meta/view.h"

#define SELECT_LIVE "SELECT inode, start, length, stripe, position, frame, born, 0 FROM extent "
#define SELECT_PAST                                                                                \
    "SELECT inode, start, length, stripe, position, frame, born, until FROM past_extent "

void extent_clip(struct extent *extent, uint64_t from, uint64_t to)
{
    if (extent_end(extent) > to)
        extent->length = to - extent->start;
    if (extent->start < from) {
        uint64_t skip = from - extent->start;
        extent->start = from;
        extent->length -= skip;
        if (extent->frame.stored)
            extent->frame.skip += (uint32_t)skip;
        else
            extent->position += skip;
    }
}

static uint32_t frame_field(uint64_t column, unsigned index)
{
    return column >> index * FRAME_BITS & ((1U << FRAME_BITS) - 1);
}

static bool frame_is_sound(const struct extent *extent)
{
    const struct frame *frame = &extent->frame;
    return frame->stored && frame->stored <= frame->size && frame->size <= FRAME_MAX_SIZE &&
           frame->skip + extent->length <= frame->size;
}

/* 1 for a row, or 0 at the end. */
static int read_row(struct meta *meta, sqlite3_stmt *query, struct extent *extent)
{
    int found = query_row(meta, query);
    if (found <= 0)
        return found;
    uint64_t frame = query_column(query, 5);
    *extent = (struct extent){query_column(query, 0),
                              query_column(query, 1),
                              query_column(query, 2),
                              query_column(query, 3),
                              query_column(query, 4),
                              {frame_field(frame, 0), frame_field(frame, 1), frame_field(frame, 2)},
                              query_column(query, 6),
                              query_column(query, 7)};
    bool sound = extent->length && extent->length <= STRIPE_MAX_BYTES &&
                 extent->position <= STRIPE_MAX_BYTES - extent_stored(extent) &&
                 extent->start <= INT64_MAX - extent->length && (!frame || frame_is_sound(extent));
    return sound ? 1 : -EIO;
}

static int collect(struct meta *meta, sqlite3_stmt *query, struct extent *extents, int limit)
{
    int count = 0, found = 0;
    while (count < limit && (found = read_row(meta, query, &extents[count])) > 0)
        count++;
    return query_end(query, found < 0 ? found : count);
}

int extent_before(struct meta *meta, uint64_t inode, uint64_t until, uint64_t end,
                  struct extent *extent)
{
    const char *sql = until ? SELECT_PAST
                          "WHERE inode = ?1 AND until = ?3 AND start < ?2 ORDER BY start DESC"
                            : SELECT_LIVE "WHERE inode = ?1 AND start < ?2 ORDER BY start DESC";
    *extent = (struct extent){0};
    int found = collect(meta, QUERY(meta, sql, inode, end, until), extent, 1);
    return found > 0 && extent->start >= end ? -EIO : found;
}

/* Callers copy by these numbers, so a damaged table must not get past here. */
static int check_order(const struct extent *extents, int count, uint64_t from, uint64_t to)
{
    for (int i = 0; i < count; i++)
        if ((i && extents[i].start < extent_end(&extents[i - 1])) ||
            extent_end(&extents[i]) <= from || extents[i].start >= to)
            return -EIO;
    return count;
}

int extent_list_live(struct meta *meta, uint64_t inode, uint64_t from, uint64_t to,
                     struct extent *extents, int limit)
{
    if (from >= to)
        return 0;
    int first = extent_before(meta, inode, 0, from + 1, extents);
    if (first < 0)
        return first;
    if (first && extent_end(extents) <= from)
        first = 0;
    if (first && extent_end(extents) >= to)
        return 1;
    sqlite3_stmt *query =
        QUERY(meta, SELECT_LIVE "WHERE inode = ?1 AND start > ?2 AND start < ?3 ORDER BY start",
              inode, from, to);
    int more = collect(meta, query, extents + first, limit - first);
    return more < 0 ? more : check_order(extents, first + more, from, to);
}

/* The first extents that a snapshot sees in a range, of those that have been looked at so far. */
struct merge {
    struct view view;
    uint64_t from, to;
    struct extent *extents;
    int count, limit;
};

static void merge_in(struct merge *merge, const struct extent *extent)
{
    int at = merge->count < merge->limit ? merge->count++ : merge->limit - 1;
    for (; at && merge->extents[at - 1].start > extent->start; at--)
        merge->extents[at] = merge->extents[at - 1];
    merge->extents[at] = *extent;
    merge->extents[at].inode |= merge->view.base;
}

/* Where an extent must start before, to be among them. */
static uint64_t merge_end(const struct merge *merge)
{
    return merge->count < merge->limit ? merge->to : merge->extents[merge->limit - 1].start;
}

#define SEEN_IN_RANGE(table, group)                                                                \
    "WHERE " group " AND" SEEN_LIVE                                                                \
    "AND start < ?4 AND start + length > ?3 AND start >= coalesce("                                \
    "(SELECT max(start) FROM " table " WHERE " group " AND start <= ?3), 0) ORDER BY start"

/* Extents with one `until` do not overlap, for that snapshot saw them all. */
static int merge_group(struct meta *meta, struct merge *merge, uint64_t until)
{
    const char *sql = until ? SELECT_PAST SEEN_IN_RANGE("past_extent", "inode = ?2 AND until = ?5")
                            : SELECT_LIVE SEEN_IN_RANGE("extent", "inode = ?2");
    sqlite3_stmt *query = QUERY(meta, sql, merge->view.snapshot, merge->view.inode, merge->from,
                                merge_end(merge), until);
    struct extent extent;
    int found;
    while ((found = read_row(meta, query, &extent)) > 0 && extent.start < merge_end(merge))
        merge_in(merge, &extent);
    return query_end(query, query_done(found));
}

static bool is_complete(const struct merge *merge)
{
    uint64_t reached = merge->from;
    for (int i = 0; i < merge->count && merge->extents[i].start <= reached; i++)
        reached = extent_end(&merge->extents[i]);
    return reached >= merge_end(merge) && reached > merge->from;
}

static int list_seen(struct meta *meta, struct merge *merge)
{
    int result = merge_group(meta, merge, 0);
    for (uint64_t next = merge->view.snapshot, until; !result && !is_complete(merge);
         next = until + 1) {
        result = query_value(
            meta,
            QUERY(meta,
                  "SELECT until FROM past_extent WHERE inode = ?1 AND until >= ?2 ORDER BY until",
                  merge->view.inode, next),
            &until);
        if (result <= 0)
            break;
        result = until < next || until > ID_MAX_SNAPSHOT ? -EIO : merge_group(meta, merge, until);
    }
    return result ? result : check_order(merge->extents, merge->count, merge->from, merge->to);
}

int extent_list(struct meta *meta, uint64_t id, uint64_t from, uint64_t to, struct extent *extents,
                int limit)
{
    struct merge merge = {.from = from, .to = to, .extents = extents, .limit = limit};
    int error = view_of(meta, id, &merge.view);
    if (error || from >= to)
        return error;
    return merge.view.snapshot ? list_seen(meta, &merge)
                               : extent_list_live(meta, id, from, to, extents, limit);
}

int extent_list_in_stripe(struct meta *meta, uint64_t stripe, const struct extent *after,
                          struct extent *extents, int limit)
{
    const char *sql = meta->by_position ? SELECT_LIVE
                          "WHERE stripe = ?1 AND (position, inode, start) > (?4, ?2, ?3) ORDER BY "
                          "position, inode, start"
                                        : SELECT_LIVE
                          "WHERE stripe = ?1 AND (inode, start) > (?2, ?3) ORDER BY inode, start";
    int live =
        after->until
            ? 0
            : collect(meta, QUERY(meta, sql, stripe, after->inode, after->start, after->position),
                      extents, limit);
    if (live < 0 || live == limit)
        return live;
    sqlite3_stmt *query =
        QUERY(meta,
              SELECT_PAST "WHERE stripe = ?1 AND (inode, until, start) > (?2, ?3, ?4)"
                          " ORDER BY inode, until, start",
              stripe, after->until ? after->inode : 0, after->until, after->start);
    int past = collect(meta, query, extents + live, limit - live);
    return past < 0 ? past : live + past;
}

bool extent_index_is_by_file(const struct meta *meta)
{
    return !meta->by_position;
}

int extent_list_ending(struct meta *meta, const struct extent *after, struct extent *extents,
                       int limit)
{
    sqlite3_stmt *query =
        QUERY(meta,
              SELECT_PAST "WHERE until = ?1 AND (stripe, position, inode, start) > (?2, ?3, ?4, ?5)"
                          " ORDER BY stripe, position, inode, start",
              after->until, after->stripe, after->position, after->inode, after->start);
    return collect(meta, query, extents, limit);
}
