/* The SQL of the entry table, and walks up to the root. */
#include "meta/entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "meta/inode.h"
#include "meta/query.h"

static sqlite3_stmt *with_name(sqlite3_stmt *query, int parameter, const char *name)
{
    return query_blob(query, parameter, name, strlen(name));
}

static int read_name(sqlite3_stmt *query, int column, char name[ENTRY_NAME_MAX + 1])
{
    int result = query_string(query, column, name, ENTRY_NAME_MAX);
    return result == 0 && strchr(name, '/') ? -EIO : result;
}

int entry_find(struct meta *meta, uint64_t parent, const char *name, uint64_t *inode)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT inode FROM entry WHERE parent = ?1 AND name = ?2", parent);
    int found = query_value(meta, with_name(query, 2, name), inode);
    if (found < 0)
        return found;
    return found ? 0 : -ENOENT;
}

int entry_insert(struct meta *meta, uint64_t parent, const char *name, uint64_t inode)
{
    sqlite3_stmt *query =
        QUERY(meta,
              "INSERT INTO entry (parent, inode, name, cookie) VALUES (?1, ?2, ?4,"
              " coalesce((SELECT cookie + 1 FROM entry WHERE parent = ?1"
              " ORDER BY cookie DESC LIMIT 1), ?3))",
              parent, inode, ENTRY_FIRST_COOKIE);
    return query_change_one(meta, with_name(query, 4, name));
}

int entry_delete(struct meta *meta, uint64_t parent, const char *name)
{
    sqlite3_stmt *query = QUERY(meta, "DELETE FROM entry WHERE parent = ?1 AND name = ?2", parent);
    return query_change_one(meta, with_name(query, 2, name));
}

int entry_set_inode(struct meta *meta, uint64_t parent, const char *name, uint64_t inode)
{
    sqlite3_stmt *query =
        QUERY(meta, "UPDATE entry SET inode = ?2 WHERE parent = ?1 AND name = ?3", parent, inode);
    return query_change_one(meta, with_name(query, 3, name));
}

int entry_set_name(struct meta *meta, uint64_t parent, const char *name, const char *new_name)
{
    sqlite3_stmt *query =
        QUERY(meta, "UPDATE entry SET name = ?3 WHERE parent = ?1 AND name = ?2", parent);
    return query_change_one(meta, with_name(with_name(query, 2, name), 3, new_name));
}

int entry_any(struct meta *meta, uint64_t parent)
{
    uint64_t one;
    return query_value(meta, QUERY(meta, "SELECT 1 FROM entry WHERE parent = ?1 LIMIT 1", parent),
                       &one);
}

int entry_list(struct meta *meta, uint64_t parent, uint64_t after, entry_fn *visit, void *context)
{
    sqlite3_stmt *query = QUERY(meta,
                                "SELECT name, inode, cookie FROM entry"
                                " WHERE parent = ?1 AND cookie > ?2 ORDER BY cookie",
                                parent, after);
    int result;
    while ((result = query_row(meta, query)) > 0) {
        char name[ENTRY_NAME_MAX + 1];
        result = read_name(query, 0, name);
        if (result == 0)
            result = visit(context, name, query_column(query, 1), query_column(query, 2));
        if (result != 0)
            break;
    }
    return query_end(query, result);
}

/* A walk to the root. It leaves a mark at each power of two, to notice a damaged table's cycle. */
struct climb {
    uint64_t at, mark, steps;
    char name[ENTRY_NAME_MAX + 1]; /* of the inode that the last step left */
};

static int climb_step(struct meta *meta, struct climb *climb)
{
    if ((climb->steps & (climb->steps + 1)) == 0)
        climb->mark = climb->at;
    climb->steps++;

    sqlite3_stmt *query =
        QUERY(meta, "SELECT parent, name FROM entry WHERE inode = ?1 LIMIT 1", climb->at);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found < 0 ? found : -ENOENT);
    climb->at = query_column(query, 0);
    return query_end(query, climb->at == climb->mark ? -EIO : read_name(query, 1, climb->name));
}

int entry_parent(struct meta *meta, uint64_t inode, uint64_t *parent)
{
    struct climb climb = {.at = inode};
    int result = inode == INODE_ROOT ? 0 : climb_step(meta, &climb);
    *parent = climb.at;
    return result;
}

int entry_is_within(struct meta *meta, uint64_t directory, uint64_t ancestor)
{
    struct climb climb = {.at = directory};
    while (climb.at != ancestor && climb.at != INODE_ROOT) {
        int result = climb_step(meta, &climb);
        if (result < 0)
            return result;
    }
    return climb.at == ancestor;
}

static int prepend(char **path, const char *name)
{
    char *longer;
    if (asprintf(&longer, "/%s%s", name, *path ? *path : "") < 0)
        return -ENOMEM;
    free(*path);
    *path = longer;
    return 0;
}

int entry_path(struct meta *meta, uint64_t inode, char **path)
{
    struct climb climb = {.at = inode};
    *path = NULL;
    int result = inode == INODE_ROOT ? prepend(path, "") : 0;
    while (result == 0 && climb.at != INODE_ROOT) {
        result = climb_step(meta, &climb);
        if (result == 0)
            result = prepend(path, climb.name);
    }
    if (result < 0) {
        free(*path);
        *path = NULL;
    }
    return result;
}
