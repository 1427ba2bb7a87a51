/* The SQL of the xattr table. */
#include "meta/xattr.h"

#include <errno.h>
#include <string.h>

#include "meta/query.h"

int xattr_get(struct meta *meta, uint64_t inode, const char *name, void *value, size_t size)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT value FROM xattr WHERE inode = ?1 AND name = ?2", inode);
    int found = query_row(meta, query_blob(query, 2, name, strlen(name)));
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
    sqlite3_stmt *query =
        QUERY(meta, "INSERT OR REPLACE INTO xattr (inode, name, value) VALUES (?1, ?2, ?3)", inode);
    query_blob(query, 2, name, strlen(name));
    query_weigh(meta, size);
    /* A null pointer would bind NULL, not an empty blob. */
    return query_change_one(meta, query_blob(query, 3, size ? value : "", size));
}

int xattr_delete(struct meta *meta, uint64_t inode, const char *name)
{
    sqlite3_stmt *query = QUERY(meta, "DELETE FROM xattr WHERE inode = ?1 AND name = ?2", inode);
    return query_change(meta, query_blob(query, 2, name, strlen(name)));
}

int xattr_delete_all(struct meta *meta, uint64_t inode)
{
    int deleted = query_change(meta, QUERY(meta, "DELETE FROM xattr WHERE inode = ?1", inode));
    return deleted < 0 ? deleted : 0;
}

int xattr_list(struct meta *meta, uint64_t inode, xattr_fn *visit, void *context)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT name, length(value) FROM xattr WHERE inode = ?1 ORDER BY name", inode);
    int result;
    while ((result = query_row(meta, query)) > 0) {
        char name[XATTR_NAME_MAX + 1];
        result = query_string(query, 0, name, XATTR_NAME_MAX);
        if (result < 0)
            break;
        visit(context, name, (size_t)query_column(query, 1));
    }
    return query_end(query, result);
}
