/* Runs statements, and notes how they fail and how much they change. */
#include "meta/query.h"

#include <stdio.h>

int query_fail(struct meta *meta, bool was_writing)
{
    bool rolled_back = meta->open_transaction && sqlite3_get_autocommit(meta->db);
    if (meta->attempt.missed && !rolled_back)
        return -EIO;
    if (!meta->broken)
        snprintf(meta->error, sizeof meta->error, "%s",
                 sqlite3_errcode(meta->db) == SQLITE_CANTOPEN
                     ? "no mirror has a good copy of a page"
                     : sqlite3_errmsg(meta->db));
    if (was_writing || rolled_back)
        meta->broken = true;
    return -EIO;
}

sqlite3_stmt *query_start(struct meta *meta, const char *sql, const uint64_t *values, size_t count)
{
    if (query_is_hopeless(meta))
        return NULL;
    size_t slot = (uintptr_t)sql % STATEMENT_SLOTS;
    while (meta->statements[slot].sql && meta->statements[slot].sql != sql)
        slot = (slot + 1) % STATEMENT_SLOTS;
    sqlite3_stmt **statement = &meta->statements[slot].statement;
    if (!*statement &&
        sqlite3_prepare_v3(meta->db, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL)) {
        query_fail(meta, false);
        return NULL;
    }
    meta->statements[slot].sql = sql;
    /* A statement with no parameters is still given one value, as C has no empty arrays. */
    for (size_t i = 0; i < count; i++)
        sqlite3_bind_int64(*statement, (int)i + 1, (sqlite3_int64)values[i]);
    return *statement;
}

sqlite3_stmt *query_blob(sqlite3_stmt *query, int parameter, const void *bytes, size_t length)
{
    if (query && sqlite3_bind_blob64(query, parameter, bytes, length, SQLITE_STATIC))
        return NULL;
    return query;
}

int query_row(struct meta *meta, sqlite3_stmt *query)
{
    if (!query)
        return -EIO;
    int result = sqlite3_step(query);
    if ((result != SQLITE_ROW && result != SQLITE_DONE) || meta->attempt.missed)
        return query_fail(meta, false);
    return result == SQLITE_ROW;
}

int query_end(sqlite3_stmt *query, int result)
{
    sqlite3_reset(query);
    return result;
}

int query_value(struct meta *meta, sqlite3_stmt *query, uint64_t *value)
{
    int found = query_row(meta, query);
    *value = found > 0 ? query_column(query, 0) : 0;
    return query_end(query, found);
}

int query_execute(struct meta *meta, const char *sql)
{
    if (meta->broken)
        return -EIO;
    meta->writing = true;
    int failed = sqlite3_exec(meta->db, sql, NULL, NULL, NULL);
    meta->writing = false;
    return failed || meta->attempt.missed ? query_fail(meta, true) : 0;
}

int query_step_to_end(struct meta *meta, sqlite3_stmt *query)
{
    meta->writing = true;
    bool done = query && sqlite3_step(query) == SQLITE_DONE && !meta->attempt.missed;
    meta->writing = false;
    return query_end(query, done ? 0 : query_fail(meta, true));
}

int query_begin(struct meta *meta)
{
    int error = meta->open_transaction ? 0 : query_step_to_end(meta, QUERY(meta, "BEGIN", 0));
    meta->open_transaction |= !error;
    if (error || !meta->attempt.active || meta->attempt.saved)
        return error;
    error = query_step_to_end(meta, QUERY(meta, "SAVEPOINT attempt", 0));
    meta->attempt.saved = !error;
    return error;
}

void query_count_changes(struct meta *meta, uint64_t rows)
{
    meta->changes += rows;
    meta->uncounted += rows * ROW_WEIGHT;
}

int query_change(struct meta *meta, sqlite3_stmt *query)
{
    sqlite3_int64 before = sqlite3_total_changes64(meta->db);
    int error = query_begin(meta);
    if (!error)
        error = query_step_to_end(meta, query);
    int rows = (int)(sqlite3_total_changes64(meta->db) - before);
    query_count_changes(meta, (uint64_t)rows);
    return error ? error : rows;
}

void query_weigh(struct meta *meta, size_t bytes)
{
    meta->uncounted += bytes;
}

uint64_t query_last_id(struct meta *meta)
{
    return (uint64_t)sqlite3_last_insert_rowid(meta->db);
}
