/* The SQL that fills the past tables of inodes, entries and attributes. */
#include "meta/past.h"

#include "meta/inode_row.h"
#include "meta/query.h"

#define KEEP(table, columns, condition)                                                            \
    "INSERT INTO past_" table " (until, born, " columns ") SELECT ?1, born, " columns              \
    " FROM " table " WHERE born < ?1 AND " condition

static int keep(struct meta *meta, const char *sql, uint64_t inode, const char *name)
{
    if (!era_holds(&meta->era, inode))
        return 0;
    sqlite3_stmt *query = QUERY(meta, sql, meta->era.newest, inode);
    return query_done(query_change(meta, name ? query_name(query, 3, name) : query));
}

/* One whose row is yet to be written was kept when it changed. */
int past_keep_inode(struct meta *meta, uint64_t id)
{
    if (!era_holds(&meta->era, id) || deferred_find(&meta->inodes, id))
        return 0;
    return keep(meta, KEEP("inode", "id, target, " INODE_COLUMNS, "id = ?2"), id, NULL);
}

int past_keep_entry(struct meta *meta, uint64_t parent, const char *name)
{
    return keep(meta, KEEP("entry", ENTRY_COLUMNS, "parent = ?2 AND name = ?3"), parent, name);
}

int past_keep_xattr(struct meta *meta, uint64_t inode, const char *name)
{
    return keep(meta, KEEP("xattr", XATTR_COLUMNS, "inode = ?2 AND name = ?3"), inode, name);
}
