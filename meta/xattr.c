/* The SQL of the xattr table. */
#include "meta/xattr.h"

#include <errno.h>
#include <string.h>

#include "meta/past.h"
#include "meta/query.h"
#include "meta/view.h"

int xattr_get(struct meta *meta, uint64_t inode, const char *name, void *value, size_t size)
{
    struct view view;
    int found = view_of(meta, inode, &view);
    if (found < 0)
        return found;
    sqlite3_stmt *query =
        QUERY(meta, SELECT_IN(view, "value", "xattr", "inode = ?2 AND name = ?3", ""),
              view.snapshot, view.inode);
    found = query_row(meta, query_name(query, 3, name));
    if (found <= 0)
        return query_end(query, found < 0 ? found : -ENODATA);

    const void *bytes = sqlite3_column_blob(query, 0);
    int length = sqlite3_column_bytes(query, 0);
    if (length > XATTR_SIZE_MAX || (length > 0 && !bytes))
        return query_end(query, -EIO);
    if (length > 0 && (size_t)length <= size)
        memcpy(value, bytes, (size_t)length);
    return query_end(query, length);
}

int xattr_put(struct meta *meta, uint64_t inode, const char *name, const void *value, size_t size)
{
    if (past_keep_xattr(meta, inode, name))
        return -EIO;
    sqlite3_stmt *query =
        QUERY(meta, "REPLACE INTO xattr (inode, born, name, value) VALUES (?1, ?2, ?3, ?4)", inode,
              meta->era.newest);
    query_name(query, 3, name);
    query_weigh(meta, size);
    /* A null pointer would bind NULL, not an empty blob. */
    return query_change_one(meta, query_blob(query, 4, size ? value : "", size));
}

int xattr_delete(struct meta *meta, uint64_t inode, const char *name)
{
    if (past_keep_xattr(meta, inode, name))
        return -EIO;
    sqlite3_stmt *query = QUERY(meta, "DELETE FROM xattr WHERE inode = ?1 AND name = ?2", inode);
    return query_change(meta, query_name(query, 2, name));
}

int xattr_delete_some(struct meta *meta, uint64_t inode, int limit)
{
    for (uint64_t bytes = 0; limit > 0 && bytes < XATTR_SIZE_MAX; limit--) {
        char name[XATTR_NAME_MAX + 1];
        sqlite3_stmt *query =
            QUERY(meta, "SELECT name, length(value) FROM xattr WHERE inode = ?1", inode);
        int result = query_row(meta, query);
        if (result <= 0)
            return query_end(query, result);
        bytes += query_column(query, 1);
        if (query_end(query, query_string(query, 0, name, XATTR_NAME_MAX)) ||
            xattr_delete(meta, inode, name) != 1)
            return -EIO;
    }
    return 1;
}

int xattr_list(struct meta *meta, uint64_t inode, xattr_fn *visit, void *context)
{
    struct view view;
    int result = view_of(meta, inode, &view);
    if (result < 0)
        return result;
    sqlite3_stmt *query =
        QUERY(meta, SELECT_IN(view, "name, length(value)", "xattr", "inode = ?2", " ORDER BY name"),
              view.snapshot, view.inode);
    while ((result = query_row(meta, query)) > 0) {
        char name[XATTR_NAME_MAX + 1];
        result = query_string(query, 0, name, XATTR_NAME_MAX);
        if (result < 0)
            break;
        visit(context, name, (size_t)query_column(query, 1));
    }
    return query_end(query, result);
}
