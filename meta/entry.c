/* The SQL of the entry table, and walks up to the root. */
#include "meta/entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "meta/inode.h"
#include "meta/past.h"
#include "meta/query.h"
#include "meta/view.h"

static int make_id(const struct view *view, uint64_t *inode)
{
    if (id_snapshot(*inode))
        return -EIO;
    *inode |= view->base;
    return 0;
}

static int read_name(sqlite3_stmt *query, int column, char name[ENTRY_NAME_MAX + 1])
{
    int result = query_string(query, column, name, ENTRY_NAME_MAX);
    return result == 0 && strchr(name, '/') ? -EIO : result;
}

int entry_find(struct meta *meta, uint64_t parent, const char *name, uint64_t *inode)
{
    struct view view;
    int found = view_of(meta, parent, &view);
    if (found < 0)
        return found;
    sqlite3_stmt *query =
        QUERY(meta, SELECT_IN(view, "inode", "entry", "parent = ?2 AND name = ?3", ""),
              view.snapshot, view.inode);
    found = query_value(meta, query_name(query, 3, name), inode);
    if (found <= 0)
        return found ? found : -ENOENT;
    return make_id(&view, inode);
}

int entry_insert(struct meta *meta, uint64_t parent, const char *name, uint64_t inode)
{
    sqlite3_stmt *query =
        QUERY(meta,
              "INSERT INTO entry (parent, inode, born, name, cookie) VALUES (?1, ?2, ?4, ?5,"
              " coalesce((SELECT cookie + 1 FROM entry WHERE parent = ?1"
              " ORDER BY cookie DESC LIMIT 1), ?3))",
              parent, inode, ENTRY_FIRST_COOKIE, meta->era.newest);
    return query_change_one(meta, query_name(query, 5, name));
}

/* The statement has the parent in ?1 and the name in ?2. */
static int change(struct meta *meta, uint64_t parent, const char *name, sqlite3_stmt *query)
{
    int error = past_keep_entry(meta, parent, name);
    return error ? error : query_change_one(meta, query_name(query, 2, name));
}

int entry_delete(struct meta *meta, uint64_t parent, const char *name)
{
    return change(meta, parent, name,
                  QUERY(meta, "DELETE FROM entry WHERE parent = ?1 AND name = ?2", parent));
}

int entry_set_inode(struct meta *meta, uint64_t parent, const char *name, uint64_t inode)
{
    return change(meta, parent, name,
                  QUERY(meta,
                        "UPDATE entry SET born = ?3, inode = ?4 WHERE parent = ?1 AND name = ?2",
                        parent, 0, meta->era.newest, inode));
}

int entry_set_name(struct meta *meta, uint64_t parent, const char *name, const char *new_name)
{
    sqlite3_stmt *query =
        QUERY(meta, "UPDATE entry SET born = ?3, name = ?4 WHERE parent = ?1 AND name = ?2", parent,
              0, meta->era.newest);
    return change(meta, parent, name, query_name(query, 4, new_name));
}

int entry_any(struct meta *meta, uint64_t parent)
{
    return query_exists(meta, QUERY(meta, "SELECT 1 FROM entry WHERE parent = ?1 LIMIT 1", parent));
}

int entry_list(struct meta *meta, uint64_t parent, uint64_t after, entry_fn *visit, void *context)
{
    struct view view;
    int result = view_of(meta, parent, &view);
    if (result < 0)
        return result;
    sqlite3_stmt *query = QUERY(meta,
                                SELECT_IN(view, "name, inode, cookie", "entry",
                                          "parent = ?2 AND cookie > ?3", " ORDER BY cookie"),
                                view.snapshot, view.inode, after);
    while ((result = query_row(meta, query)) > 0) {
        char name[ENTRY_NAME_MAX + 1];
        uint64_t inode = query_column(query, 1);
        if (!(result = read_name(query, 0, name)) && !(result = make_id(&view, &inode)))
            result = visit(context, name, inode, query_column(query, 2));
        if (result != 0)
            break;
    }
    return query_end(query, result);
}

int entry_names(struct meta *meta, uint64_t inode, entry_name_fn *visit, void *context)
{
    struct view view;
    int result = view_of(meta, inode, &view);
    if (result < 0)
        return result;
    sqlite3_stmt *query = QUERY(meta, SELECT_IN(view, "parent, name", "entry", "inode = ?2", ""),
                                view.snapshot, view.inode);
    while ((result = query_row(meta, query)) > 0) {
        char name[ENTRY_NAME_MAX + 1];
        uint64_t parent = query_column(query, 0);
        if (!(result = read_name(query, 1, name)) && !(result = make_id(&view, &parent)))
            result = visit(context, parent, name);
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

static int climb_to(void *context, uint64_t parent, const char *name)
{
    struct climb *climb = context;
    climb->at = parent;
    memcpy(climb->name, name, strlen(name) + 1);
    return parent == climb->mark ? -EIO : 1;
}

static int climb_step(struct meta *meta, struct climb *climb)
{
    if ((climb->steps & (climb->steps + 1)) == 0)
        climb->mark = climb->at;
    climb->steps++;
    int found = entry_names(meta, climb->at, climb_to, climb);
    return found ? query_done(found) : -ENOENT;
}

int entry_parent(struct meta *meta, uint64_t inode, uint64_t *parent)
{
    struct climb climb = {.at = inode};
    int result = id_inode(inode) == INODE_ROOT ? 0 : climb_step(meta, &climb);
    *parent = climb.at;
    return result;
}

int entry_is_within(struct meta *meta, uint64_t directory, uint64_t ancestor)
{
    struct climb climb = {.at = directory};
    while (climb.at != ancestor && id_inode(climb.at) != INODE_ROOT) {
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
    int result = id_inode(inode) == INODE_ROOT ? prepend(path, "") : 0;
    while (result == 0 && id_inode(climb.at) != INODE_ROOT) {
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
