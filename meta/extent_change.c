/* The SQL that changes the extent tables. */
#include "meta/extent_change.h"

#include "meta/query.h"

static int insert(struct meta *meta, const struct extent *extent)
{
    const struct frame *frame = &extent->frame;
    const char *sql = extent->until
                          ? "INSERT INTO past_extent VALUES (?1, ?2, ?8, ?7, ?3, ?4, ?5, ?6)"
                          : "INSERT INTO extent VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)";
    return query_change_one(meta, QUERY(meta, sql, extent->inode, extent->start, extent->length,
                                        extent->stripe, extent->position,
                                        frame->stored | (uint64_t)frame->size << FRAME_BITS |
                                            (uint64_t)frame->skip << 2 * FRAME_BITS,
                                        extent->born, extent->until));
}

/* It fails if the index has listed a row that the table lacks. */
static int resize(struct meta *meta, const struct extent *extent, uint64_t length)
{
    static const char *const sql[2][2] = {
        {"DELETE FROM extent WHERE inode = ?1 AND start = ?2",
         "UPDATE extent SET length = ?3 WHERE inode = ?1 AND start = ?2"},
        {"DELETE FROM past_extent WHERE inode = ?1 AND until = ?4 AND start = ?2",
         "UPDATE past_extent SET length = ?3 WHERE inode = ?1 AND until = ?4 AND start = ?2"},
    };
    return query_change_one(meta, QUERY(meta, sql[extent->until != 0][length != 0], extent->inode,
                                        extent->start, length, extent->until));
}

static bool is_seen(const struct meta *meta, const struct extent *extent)
{
    return extent->born < meta->era.newest;
}

static bool continues(const struct meta *meta, const struct extent *first,
                      const struct extent *second)
{
    bool same_age = first->born == second->born ||
                    (!first->until && !is_seen(meta, first) && !is_seen(meta, second));
    return extent_end(first) == second->start && first->stripe == second->stripe &&
           first->position + first->length == second->position && !first->frame.stored &&
           !second->frame.stored && same_age;
}

/* Returns 0 if the row before it has grown instead, and else EXTENT_APART. */
static int join_or_insert(struct meta *meta, const struct extent *extent)
{
    struct extent last;
    int result = extent->start && !extent->frame.stored
                     ? extent_before(meta, extent->inode, extent->until, extent->start, &last)
                     : 0;
    if (result > 0 && continues(meta, &last, extent))
        return resize(meta, &last, last.length + extent->length);
    if (result >= 0)
        result = insert(meta, extent);
    return result ? result : EXTENT_APART;
}

int extent_add(struct meta *meta, const struct extent *extent, enum share_change origin)
{
    struct extent added = *extent;
    added.born = meta->era.newest;
    added.until = 0;
    /* The other parts of that frame may have their rows already, or have lost them again. */
    if (origin == SHARE_WRITTEN && added.length < added.frame.size)
        origin = SHARE_MOVED;
    int result = join_or_insert(meta, &added);
    int error = result < 0 ? result : share_note(meta, &added, origin);
    return error ? error : result;
}

/* With `kept`, a past row has taken over the hole's use of the stripe. */
static int make_hole(struct meta *meta, const struct extent *extent, const struct extent *hole,
                     bool kept)
{
    bool head = hole->start > extent->start, tail = extent_end(hole) < extent_end(extent);
    int error = resize(meta, extent, hole->start - extent->start);
    if (!error && tail) {
        struct extent rest = *extent;
        extent_clip(&rest, extent_end(hole), UINT64_MAX);
        error = insert(meta, &rest);
    }
    /* Each part of a frame uses all of it. */
    int uses = kept + (extent->frame.stored ? head + tail : 0);
    if (!error && !uses)
        return share_note(meta, hole, SHARE_DROPPED);
    while (!error && --uses)
        error = share_note(meta, hole, SHARE_COPIED);
    return error;
}

int extent_cut(struct meta *meta, const struct extent *extent, uint64_t from, uint64_t to)
{
    struct extent hole = *extent;
    extent_clip(&hole, from, to);
    if (!is_seen(meta, extent))
        return make_hole(meta, extent, &hole, false);
    hole.until = meta->era.newest;
    int error = query_done(join_or_insert(meta, &hole));
    if (!error)
        error = meta_setting_add(meta, META_PAST_BYTES, (int64_t)hole.length);
    return error ? error : make_hole(meta, extent, &hole, true);
}

/* Bytes are written in the order of their stripe, but moved in any. */
static int absorb_next(struct meta *meta, struct extent *extent)
{
    struct extent next;
    int found = extent_end(extent) < INT64_MAX ? extent_before(meta, extent->inode, extent->until,
                                                               extent_end(extent) + 1, &next)
                                               : 0;
    if (found <= 0 || !continues(meta, extent, &next))
        return query_done(found);
    extent->length += next.length;
    return resize(meta, &next, 0);
}

int extent_move(struct meta *meta, const struct extent *extent, const struct extent *moved)
{
    struct extent hole = *extent, whole = *moved;
    extent_clip(&hole, moved->start, extent_end(moved));
    int error = make_hole(meta, extent, &hole, false);
    if (!error)
        error = absorb_next(meta, &whole);
    if (!error)
        error = query_done(join_or_insert(meta, &whole));
    return error ? error : share_note(meta, moved, SHARE_MOVED);
}

int extent_set_until(struct meta *meta, const struct extent *extent, uint64_t until)
{
    struct extent later = *extent;
    later.until = until;
    int error = resize(meta, extent, 0);
    if (!error)
        error = query_done(join_or_insert(meta, &later));
    return error || until ? error
                          : meta_setting_add(meta, META_PAST_BYTES, -(int64_t)extent->length);
}

int extent_forget(struct meta *meta, const struct extent *extent)
{
    int error = make_hole(meta, extent, extent, false);
    return error ? error : meta_setting_add(meta, META_PAST_BYTES, -(int64_t)extent->length);
}
