/* The SQL of the history table. */
#include "meta/history.h"

#include "meta/query.h"

int history_add(struct meta *meta, const struct history_entry *entry)
{
    sqlite3_stmt *query = QUERY(meta, "INSERT INTO history VALUES (NULL, ?1, ?2, ?3, ?4, ?5)",
                                entry->time, entry->command);
    query_name(query_name(query_name(query, 3, entry->kind), 4, entry->member), 5, entry->detail);
    int error = query_change_one(meta, query);
    if (error || query_last_id(meta) <= HISTORY_KEPT)
        return error;
    return query_done(query_change(
        meta, QUERY(meta,
                    "DELETE FROM history WHERE id = (SELECT id FROM history WHERE command = ?1"
                    " ORDER BY id DESC LIMIT 1 OFFSET ?2)",
                    entry->command, HISTORY_KEPT)));
}

int history_next(struct meta *meta, uint64_t after, uint64_t *id, struct history_entry *entry)
{
    sqlite3_stmt *query = QUERY(
        meta,
        "SELECT id, time, command, kind, member, detail FROM history WHERE id > ?1 ORDER BY id",
        after);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found);
    *id = query_column(query, 0);
    entry->time = query_column(query, 1);
    entry->command = query_column(query, 2);
    query_text(query, 3, entry->kind, sizeof entry->kind);
    query_text(query, 4, entry->member, sizeof entry->member);
    query_text(query, 5, entry->detail, sizeof entry->detail);
    return query_end(query, *id > after ? 1 : -EIO);
}
