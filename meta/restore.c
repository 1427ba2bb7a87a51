/* Takes away the live rows that a snapshot does not see, and brings back the past ones that it
 * does. */
#include "meta/restore.h"

#include "meta/extent_change.h"
#include "meta/inode_row.h"
#include "meta/past.h"
#include "meta/reserve.h"
#include "meta/snapshot.h"
#include "meta/view.h"
#include "meta/xattr.h"

#define EXTENTS_AT_ONCE 32

/* Statements have the snapshot in ?1 and the inode in ?2. With ?3, a row keeps its birth. */
#define BRING_BACK(table, columns, condition)                                                      \
    "REPLACE INTO " table " (born, " columns ") SELECT iif(?3, born, ?4), " columns                \
    " FROM past_" table " WHERE " condition " AND" SEEN_PAST
#define LET_GO(table, condition) "DELETE FROM past_" table " WHERE " condition " AND" SEEN_PAST

bool restore_moves_rows(const struct meta *meta)
{
    return meta->era.newest == meta->era.rollback_to;
}

static int bring_back(struct meta *meta, const char *copy, const char *let_go, uint64_t inode,
                      const char *name)
{
    bool moves = restore_moves_rows(meta);
    sqlite3_stmt *query = QUERY(meta, copy, meta->era.rollback_to, inode, moves, meta->era.newest);
    int result = query_change(meta, name ? query_name(query, 5, name) : query);
    if (result <= 0 || !moves)
        return query_done(result);
    query = QUERY(meta, let_go, meta->era.rollback_to, inode);
    return query_done(query_change(meta, name ? query_name(query, 5, name) : query));
}

/* The stages. Each returns 1 while it has more to do. */

static int extents_per_step(int limit)
{
    return limit < EXTENTS_AT_ONCE ? limit : EXTENTS_AT_ONCE;
}

static int drop_extents(struct meta *meta, struct restoring *at, int limit)
{
    struct extent extents[EXTENTS_AT_ONCE];
    int count = at->exists ? extent_list_live(meta, at->inode, at->place, INT64_MAX, extents,
                                              extents_per_step(limit))
                           : 0;
    int error = query_done(count);
    for (int i = 0; !error && i < count; i++) {
        at->place = extent_end(&extents[i]);
        if (extents[i].born >= meta->era.rollback_to)
            error = extent_cut(meta, &extents[i], 0, UINT64_MAX);
    }
    return error ? error : count == extents_per_step(limit);
}

static int restore_extents(struct meta *meta, struct restoring *at, int limit)
{
    struct extent extents[EXTENTS_AT_ONCE];
    int count = at->exists ? extent_list(meta, at->inode, at->place, INT64_MAX, extents,
                                         extents_per_step(limit))
                           : 0;
    int error = query_done(count);
    for (int i = 0; !error && i < count; i++) {
        /* The compactor may have joined it to one that is done. */
        struct extent *extent = &extents[i], rest = *extent;
        extent_clip(&rest, at->place, UINT64_MAX);
        at->place = extent_end(extent);
        if (extent->until && !restore_moves_rows(meta))
            error = query_done(extent_add(meta, &rest, SHARE_COPIED));
        else if (extent->until)
            error = extent_set_until(meta, extent, 0);
    }
    return error ? error : count == extents_per_step(limit);
}

/* Snapshots keep none. The inode's count follows with its row. */
static int drop_reserves(struct meta *meta, struct restoring *at, int limit)
{
    struct inode any = {at->inode, .reserved = meta->reserved};
    return reserve_release_rest(meta, &any, 0, limit);
}

/* Reads a name, and a flag that says whether it is one to act on. Returns 1 if there is a row. */
static int next_name(struct meta *meta, const char *sql, struct restoring *at, bool *chosen)
{
    char after[sizeof at->name];
    memcpy(after, at->name, sizeof after);
    sqlite3_stmt *query = query_name(QUERY(meta, sql, meta->era.rollback_to, at->inode), 3, after);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found);
    *chosen = query_column(query, 1);
    bool sound = !query_string(query, 0, at->name, ENTRY_NAME_MAX) && strcmp(at->name, after) > 0;
    return query_end(query, sound ? 1 : -EIO);
}

typedef int name_fn(struct meta *meta, uint64_t inode, const char *name);

static int for_names(struct meta *meta, struct restoring *at, int limit, const char *sql,
                     name_fn *act)
{
    int result = 1;
    for (int i = 0; result > 0 && i < limit; i++) {
        bool chosen = false;
        result = next_name(meta, sql, at, &chosen);
        int error = result > 0 && chosen ? query_done(act(meta, at->inode, at->name)) : 0;
        result = error ? error : result;
    }
    return result;
}

#define NEXT_NEW(table, owner)                                                                     \
    "SELECT name, born >= ?1 FROM " table " WHERE " owner " = ?2 AND name > ?3 ORDER BY name"
#define NEXT_PAST(table, owner)                                                                    \
    "SELECT name, 1 FROM past_" table " WHERE " owner " = ?2 AND name > ?3 ORDER BY name"

static int drop_entries(struct meta *meta, struct restoring *at, int limit)
{
    return for_names(meta, at, limit, NEXT_NEW("entry", "parent"), entry_delete);
}

static int restore_entry(struct meta *meta, uint64_t parent, const char *name)
{
    return bring_back(meta, BRING_BACK("entry", ENTRY_COLUMNS, "parent = ?2 AND name = ?5"),
                      LET_GO("entry", "parent = ?2 AND name = ?5"), parent, name);
}

static int restore_entries(struct meta *meta, struct restoring *at, int limit)
{
    return at->exists ? for_names(meta, at, limit, NEXT_PAST("entry", "parent"), restore_entry) : 0;
}

/* One at a time, as an attribute may be large. */
static int drop_xattrs(struct meta *meta, struct restoring *at, int limit)
{
    (void)limit;
    return at->exists ? for_names(meta, at, 1, NEXT_NEW("xattr", "inode"), xattr_delete) : 0;
}

static int restore_xattr(struct meta *meta, uint64_t inode, const char *name)
{
    query_weigh(meta, XATTR_SIZE_MAX);
    return bring_back(meta, BRING_BACK("xattr", XATTR_COLUMNS, "inode = ?2 AND name = ?5"),
                      LET_GO("xattr", "inode = ?2 AND name = ?5"), inode, name);
}

static int restore_xattrs(struct meta *meta, struct restoring *at, int limit)
{
    (void)limit;
    return at->exists ? for_names(meta, at, 1, NEXT_PAST("xattr", "inode"), restore_xattr) : 0;
}

/* Its number is not new, so only a past row can show that it has changed since later snapshots. */
static int mark_return(struct meta *meta, uint64_t inode)
{
    return query_done(query_change(
        meta, QUERY(meta,
                    "INSERT INTO past_inode (id, until, born, " INODE_COLUMNS ")"
                    " SELECT ?1, ?2, 0, " INODE_ZEROS
                    " WHERE NOT EXISTS (SELECT 1 FROM past_inode WHERE id = ?1 AND until >= ?2)",
                    inode, meta->era.newest)));
}

static int restore_row(struct meta *meta, struct restoring *at, int limit)
{
    (void)limit;
    int result = query_exists(meta, QUERY(meta, "SELECT 1 FROM inode WHERE id = ?1", at->inode));
    if (result >= 0)
        result = result       ? past_keep_inode(meta, at->inode)
                 : at->exists ? mark_return(meta, at->inode)
                              : 0;
    if (result)
        return result;
    if (at->exists)
        result =
            bring_back(meta, BRING_BACK("inode", "id, target, " INODE_COLUMNS, "id = ?2 AND links"),
                       LET_GO("inode", "id = ?2 AND links"), at->inode, NULL);
    const char *sql = at->exists
                          ? "UPDATE inode SET reserved = 0 WHERE id = ?1 AND reserved"
                          : "UPDATE inode SET links = 0, reserved = 0, born = ?2 WHERE id = ?1";
    return result ? result
                  : query_done(query_change(meta, QUERY(meta, sql, at->inode, meta->era.newest)));
}

/* The inode's own row comes last: until then it is found again. */
static int (*const stages[])(struct meta *, struct restoring *, int) = {
    drop_reserves,   drop_extents, restore_extents, drop_entries,
    restore_entries, drop_xattrs,  restore_xattrs,  restore_row,
};

static int find_next(struct meta *meta, struct restoring *at)
{
    struct snapshot target;
    uint64_t inode;
    int result = snapshot_after(meta, meta->era.rollback_to - 1, &target);
    if (result || target.id != meta->era.rollback_to)
        return -EIO;
    result = snapshot_next_changed(meta, &target, 0, at->inode, &inode);
    if (result <= 0)
        return result ? result : snapshot_set_rollback(meta, 0);
    *at = (struct restoring){.inode = inode, .stage = result != SNAPSHOT_SAME};
    result =
        at->stage ? query_exists(meta, QUERY(meta, SELECT_SEEN_INODE("1"), target.id, inode)) : 0;
    at->exists = result > 0;
    return result < 0 ? result : 1;
}

int restore_some(struct meta *meta, struct restoring *at, int limit)
{
    if (!at->stage)
        return find_next(meta, at);
    if (at->moves != restore_moves_rows(meta))
        *at = (struct restoring){at->inode, 1, at->exists, .moves = !at->moves};
    uint64_t changes = meta->changes;
    while (at->stage && meta->changes == changes) {
        int more = stages[at->stage - 1](meta, at, limit);
        if (more)
            return more;
        at->stage = at->stage < sizeof stages / sizeof *stages ? at->stage + 1 : 0;
        at->place = 0;
        at->name[0] = 0;
    }
    return 1;
}
