/* The SQL of the inode table. */
#include "meta/inode.h"

#include <errno.h>
#include <string.h>

#include "meta/inode_row.h"
#include "meta/past.h"
#include "meta/query.h"
#include "meta/view.h"

#define SELECT_INODE(meta, view, columns)                                                          \
    QUERY(meta,                                                                                    \
          (view).snapshot ? SELECT_SEEN_INODE(columns)                                             \
                          : "SELECT " columns " FROM inode WHERE id = ?2",                         \
          (view).snapshot, (view).inode)

static bool read_time(sqlite3_stmt *query, int column, struct timespec *time)
{
    uint64_t nanoseconds = query_column(query, column + 1);
    time->tv_sec = (time_t)query_column(query, column);
    time->tv_nsec = (long)nanoseconds;
    return nanoseconds < 1000000000;
}

int inode_get(struct meta *meta, uint64_t id, struct inode *inode)
{
    struct view view;
    int error = view_of(meta, id, &view);
    if (error)
        return error;
    const struct inode *changed = view.snapshot ? NULL : deferred_find(&meta->inodes, id);
    if (changed && !query_is_hopeless(meta)) {
        *inode = *changed;
        return 0;
    }
    sqlite3_stmt *query = SELECT_INODE(meta, view, INODE_COLUMNS);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found < 0 ? found : -ENOENT);

    inode->id = id;
    inode->mode = (uint32_t)query_column(query, 0);
    inode->uid = (uint32_t)query_column(query, 1);
    inode->gid = (uint32_t)query_column(query, 2);
    inode->links = (uint32_t)query_column(query, 3);
    inode->size = query_column(query, 4);
    inode->allocated = query_column(query, 5);
    inode->device = query_column(query, 6);
    inode->flags = (uint32_t)query_column(query, 13);
    inode->reserved = view.snapshot ? 0 : query_column(query, 14);
    bool sound = read_time(query, 7, &inode->atime) && read_time(query, 9, &inode->mtime) &&
                 read_time(query, 11, &inode->ctime) && inode->size <= INT64_MAX;
    return query_end(query, sound ? 0 : -EIO);
}

int inode_insert(struct meta *meta, struct inode *inode, const char *target)
{
    sqlite3_stmt *query = QUERY(meta,
                                "INSERT INTO inode (" INODE_COLUMNS
                                ", born, target) VALUES (" INODE_PARAMETERS ", ?16, ?17)",
                                INODE_VALUES(inode), meta->era.newest);
    if (target)
        query_name(query, 17, target);
    else if (query)
        sqlite3_bind_null(query, 17);
    int result = query_change_one(meta, query);
    if (result == 0)
        inode->id = query_last_id(meta);
    return result;
}

int inode_skip_ids(struct meta *meta, uint64_t floor, uint64_t *last)
{
    int result = query_change(
        meta, QUERY(meta, "UPDATE sqlite_sequence SET seq = ?1 WHERE name = 'inode' AND seq < ?1",
                    floor));
    if (result >= 0)
        result = query_value(
            meta, QUERY(meta, "SELECT seq FROM sqlite_sequence WHERE name = 'inode'", 0), last);
    return result < 0 ? result : 0;
}

int inode_put_accessed(struct meta *meta, const struct inode *inode)
{
    if (query_is_hopeless(meta) || past_keep_inode(meta, inode->id))
        return -EIO;
    if (!deferred_put(&meta->inodes, inode)) {
        if (inode_write_deferred(meta) < 0)
            return -EIO;
        if (!deferred_put(&meta->inodes, inode))
            return inode_write_row(meta, inode);
    }
    meta->changes++;
    return 0;
}

int inode_put(struct meta *meta, const struct inode *inode)
{
    meta->era.altered |= inode->links != 0;
    return inode_put_accessed(meta, inode);
}

int inode_delete(struct meta *meta, uint64_t id)
{
    if (past_keep_inode(meta, id))
        return -EIO;
    deferred_remove(&meta->inodes, id);
    return query_change_one(meta, QUERY(meta, "DELETE FROM inode WHERE id = ?1", id));
}

int inode_target(struct meta *meta, uint64_t id, char target[INODE_TARGET_MAX + 1])
{
    struct view view;
    int error = view_of(meta, id, &view);
    if (error)
        return error;
    sqlite3_stmt *query = SELECT_INODE(meta, view, "target");
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found < 0 ? found : -ENOENT);
    if (sqlite3_column_type(query, 0) == SQLITE_NULL)
        return query_end(query, -EINVAL);
    return query_end(query, query_string(query, 0, target, INODE_TARGET_MAX));
}

int inode_next_unlinked(struct meta *meta, uint64_t after, uint64_t *id)
{
    if (inode_write_deferred(meta) < 0)
        return -EIO;
    return query_value(meta,
                       QUERY(meta,
                             "SELECT id FROM inode INDEXED BY inode_unlinked"
                             " WHERE links = 0 AND id > ?1 ORDER BY id LIMIT 1",
                             after),
                       id);
}

void inode_mark_changed(struct inode *inode)
{
    clock_gettime(CLOCK_REALTIME, &inode->ctime);
}

void inode_mark_modified(struct inode *inode)
{
    inode_mark_changed(inode);
    inode->mtime = inode->ctime;
}
