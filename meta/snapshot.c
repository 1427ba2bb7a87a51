/* The SQL of the snapshot table. */
#include "meta/snapshot.h"

#include "meta/inode_row.h"
#include "meta/query.h"

#define SELECT_SNAPSHOT "SELECT id, taken, scheduled, last_inode, name FROM snapshot "

static int get(struct meta *meta, sqlite3_stmt *query, struct snapshot *snapshot)
{
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found ? found : -ENOENT);
    *snapshot = (struct snapshot){query_column(query, 0), query_column(query, 1),
                                  query_column(query, 2), .last_inode = query_column(query, 3)};
    bool sound =
        snapshot->id && snapshot->id <= ID_MAX_SNAPSHOT && snapshot->last_inode <= ID_MAX_INODE &&
        !query_string(query, 4, snapshot->name, ENTRY_NAME_MAX) && !strchr(snapshot->name, '/');
    return query_end(query, sound ? 0 : -EIO);
}

int snapshot_find(struct meta *meta, const char *name, struct snapshot *snapshot)
{
    return get(meta, query_name(QUERY(meta, SELECT_SNAPSHOT "WHERE name = ?1", 0), 1, name),
               snapshot);
}

int snapshot_after(struct meta *meta, uint64_t id, struct snapshot *snapshot)
{
    int error =
        get(meta, QUERY(meta, SELECT_SNAPSHOT "WHERE id > ?1 AND name NOT NULL ORDER BY id", id),
            snapshot);
    return !error && snapshot->id <= id ? -EIO : error;
}

int snapshot_before(struct meta *meta, uint64_t id, struct snapshot *snapshot)
{
    int error = get(
        meta, QUERY(meta, SELECT_SNAPSHOT "WHERE id < ?1 AND name NOT NULL ORDER BY id DESC", id),
        snapshot);
    return !error && snapshot->id >= id ? -EIO : error;
}

int snapshot_count(struct meta *meta, uint64_t *named, uint64_t *deleted)
{
    int result = query_value(meta, QUERY(meta, "SELECT count(name) FROM snapshot", 0), named);
    if (result >= 0)
        result = query_value(
            meta, QUERY(meta, "SELECT count(*) FROM snapshot WHERE name IS NULL", 0), deleted);
    return query_done(result);
}

/* Any change leaves a past inode: if it makes a file, that of the directory. */
static int is_altered(struct meta *meta)
{
    return query_exists(
        meta,
        QUERY(
            meta,
            "SELECT 1 FROM (SELECT max(id) AS last FROM snapshot WHERE scheduled AND name NOT NULL)"
            " WHERE last IS NULL OR EXISTS (SELECT 1 FROM past_inode WHERE until >= last)",
            0));
}

static int review(struct meta *meta)
{
    struct snapshot newest = {0};
    int error = snapshot_before(meta, INT64_MAX, &newest);
    int altered = error && error != -ENOENT ? error : is_altered(meta);
    if (altered < 0)
        return altered;
    meta->era.newest = newest.id;
    meta->era.last_inode = newest.last_inode;
    meta->era.altered = altered;
    return 0;
}

int snapshot_load(struct meta *meta)
{
    int error = meta_setting_get(meta, META_ROLLBACK_TO, &meta->era.rollback_to);
    return error ? error : review(meta);
}

static int last_of(struct meta *meta, const char *table, uint64_t *id)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT seq FROM sqlite_sequence WHERE name = CAST(?1 AS TEXT)", 0);
    return query_done(query_value(meta, query_name(query, 1, table), id));
}

int snapshot_insert(struct meta *meta, struct snapshot *snapshot)
{
    uint64_t last;
    int error = last_of(meta, "snapshot", &last);
    if (!error)
        error = last_of(meta, "inode", &snapshot->last_inode);
    if (error || last >= ID_MAX_SNAPSHOT || snapshot->last_inode > ID_MAX_INODE)
        return error ? error : -ERANGE;
    if (inode_write_deferred(meta) < 0)
        return -EIO;
    sqlite3_stmt *query = QUERY(
        meta, "INSERT INTO snapshot (taken, scheduled, last_inode, name) VALUES (?1, ?2, ?3, ?4)",
        snapshot->taken, snapshot->scheduled, snapshot->last_inode);
    if ((error = query_change_one(meta, query_name(query, 4, snapshot->name))))
        return error;
    meta->era.newest = snapshot->id = query_last_id(meta);
    meta->era.last_inode = snapshot->last_inode;
    meta->era.altered &= !snapshot->scheduled;
    return 0;
}

int snapshot_delete(struct meta *meta, uint64_t id)
{
    int error =
        query_change_one(meta, QUERY(meta, "UPDATE snapshot SET name = NULL WHERE id = ?1", id));
    return error ? error : review(meta);
}

int snapshot_set_rollback(struct meta *meta, uint64_t target)
{
    int error = meta_setting_put(meta, META_ROLLBACK_TO, target);
    if (!error) {
        meta->era.rollback_to = target;
        meta->era.altered = true;
    }
    return error;
}

int snapshot_next_changed(struct meta *meta, const struct snapshot *earlier, uint64_t later,
                          uint64_t after, uint64_t *inode)
{
    int result =
        query_value(meta,
                    QUERY(meta,
                          "SELECT id FROM past_inode WHERE id > ?1 UNION ALL"
                          " SELECT id FROM inode WHERE id > max(?1, ?2) ORDER BY id LIMIT 1",
                          after, earlier->last_inode),
                    inode);
    if (result <= 0)
        return result;
    if (*inode <= after || *inode > ID_MAX_INODE)
        return -EIO;
    if (*inode > earlier->last_inode)
        return 1;
    result = query_exists(
        meta, QUERY(meta, "SELECT 1 FROM past_inode WHERE id = ?1 AND until >= ?2 AND until < ?3",
                    *inode, earlier->id, later ? later : INT64_MAX));
    return result ? result : SNAPSHOT_SAME;
}
