/* Hands past rows down to an earlier snapshot, or deletes them. */
#include "meta/expire.h"

#include "meta/extent_change.h"
#include "meta/query.h"
#include "meta/snapshot.h"

#define EXTENTS_AT_ONCE 32

#define FIRST_ROW(table, key)                                                                      \
    " WHERE (" key ", until) = (SELECT " key ", until FROM " table                                 \
    " WHERE until = ?1 ORDER BY " key " LIMIT 1)"

/* A row that only marks an inode's return gives way to one that is there: see meta/restore.c. */
#define STATEMENTS(table, key)                                                                     \
    {                                                                                              \
        "UPDATE OR IGNORE " table " SET until = ?2" FIRST_ROW(table, key) " AND born < ?2",        \
            "DELETE FROM " table FIRST_ROW(table, key)                                             \
    }

static const struct table {
    const char *hand_down, *delete;
} tables[] = {
    STATEMENTS("past_xattr", "inode, name"),
    STATEMENTS("past_entry", "parent, name"),
    STATEMENTS("past_inode", "id"),
};

/* These return how many rows they have dealt with. */

static int expire_extents(struct meta *meta, uint64_t id, uint64_t heir, int limit)
{
    struct extent extents[EXTENTS_AT_ONCE];
    int count = extent_list_ending(meta, &(struct extent){.until = id}, extents,
                                   limit < EXTENTS_AT_ONCE ? limit : EXTENTS_AT_ONCE);
    int error = query_done(count);
    for (int i = 0; !error && i < count; i++)
        error = extents[i].born < heir ? extent_set_until(meta, &extents[i], heir)
                                       : extent_forget(meta, &extents[i]);
    return error ? error : count;
}

static int expire_rows(struct meta *meta, const struct table *table, uint64_t id, uint64_t heir,
                       int limit)
{
    int count = 0, changed = 1;
    for (; changed > 0 && count < limit; count += changed) {
        changed = query_change(meta, QUERY(meta, table->hand_down, id, heir));
        if (!changed)
            changed = query_change(meta, QUERY(meta, table->delete, id));
    }
    return changed < 0 ? changed : count;
}

/* The oldest first, so that the rows of one inode stay in their order. */
static int find_deleted(struct meta *meta, uint64_t *id)
{
    return query_value(
        meta, QUERY(meta, "SELECT id FROM snapshot WHERE name IS NULL ORDER BY id", 0), id);
}

int expire_is_due(struct meta *meta)
{
    return find_deleted(meta, &(uint64_t){0});
}

int expire_some(struct meta *meta, int limit)
{
    struct snapshot heir = {0};
    uint64_t id;
    int result = find_deleted(meta, &id);
    if (result <= 0)
        return result;
    result = snapshot_before(meta, id, &heir);
    if (!result || result == -ENOENT)
        result = expire_extents(meta, id, heir.id, limit);
    /* An attribute may be as large as a step's other rows together. */
    for (size_t i = 0; !result && i < sizeof tables / sizeof *tables; i++)
        result = expire_rows(meta, &tables[i], id, heir.id, i ? limit : 1);
    if (!result)
        result = query_change_one(meta, QUERY(meta, "DELETE FROM snapshot WHERE id = ?1", id));
    return result < 0 ? result : 1;
}
