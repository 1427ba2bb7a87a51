#include "meta/meta.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "meta/memory.h"
#include "meta/query.h"
#include "meta/vfs.h"

#define APPLICATION_ID 0x636c7267   /* "clrg" */
#define STATEMENT_SLOTS 251         /* a prime, well above the number of statements */
#define ROW_WEIGHT (4 * PAGE_BYTES) /* a changed row dirties its page, and those of its indexes */
#define MAX_UNCOUNTED (64 * ROW_WEIGHT)

struct meta {
    sqlite3 *db;
    struct vfs vfs;
    bool open_transaction, broken;
    uint64_t changes;
    uint64_t uncounted; /* about how many bytes SQLite may have dirtied and not handed over */
    char error[120];
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } statements[STATEMENT_SLOTS];
};

static int fail(struct meta *meta, bool was_writing)
{
    if (!meta->broken)
        snprintf(meta->error, sizeof meta->error, "%s",
                 sqlite3_errcode(meta->db) == SQLITE_CANTOPEN
                     ? "no mirror has a good copy of a page"
                     : sqlite3_errmsg(meta->db));
    if (was_writing || (meta->open_transaction && sqlite3_get_autocommit(meta->db)))
        meta->broken = true;
    return -EIO;
}

sqlite3_stmt *query_start(struct meta *meta, const char *sql, const uint64_t *values, size_t count)
{
    if (meta->broken)
        return NULL;
    size_t slot = (uintptr_t)sql % STATEMENT_SLOTS;
    while (meta->statements[slot].sql && meta->statements[slot].sql != sql)
        slot = (slot + 1) % STATEMENT_SLOTS;
    sqlite3_stmt **statement = &meta->statements[slot].statement;
    if (!*statement &&
        sqlite3_prepare_v3(meta->db, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL)) {
        fail(meta, false);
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
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        return fail(meta, false);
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

static int execute(struct meta *meta, const char *sql)
{
    if (meta->broken)
        return -EIO;
    return sqlite3_exec(meta->db, sql, NULL, NULL, NULL) ? fail(meta, true) : 0;
}

static int step_to_end(struct meta *meta, sqlite3_stmt *query)
{
    return query_end(query, query && sqlite3_step(query) == SQLITE_DONE ? 0 : fail(meta, true));
}

static int begin(struct meta *meta)
{
    if (meta->open_transaction)
        return 0;
    meta->open_transaction = true;
    return step_to_end(meta, QUERY(meta, "BEGIN", 0));
}

static void count_changes(struct meta *meta, uint64_t rows)
{
    meta->changes += rows;
    meta->uncounted += rows * ROW_WEIGHT;
}

int query_change(struct meta *meta, sqlite3_stmt *query)
{
    sqlite3_int64 before = sqlite3_total_changes64(meta->db);
    int error = begin(meta);
    if (!error)
        error = step_to_end(meta, query);
    int rows = (int)(sqlite3_total_changes64(meta->db) - before);
    count_changes(meta, (uint64_t)rows);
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

static int configure(struct meta *meta, uint64_t cache_bytes)
{
    /* The database may be damaged, or somebody else's work. */
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    char sql[320];
    snprintf(sql, sizeof sql,
             "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF;"
             "PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF;"
             "PRAGMA cell_size_check = ON; PRAGMA cache_size = -%" PRIu64,
             cache_bytes >> 10);
    return execute(meta, sql);
}

static int create_schema(struct meta *meta)
{
    char sql[160];
    snprintf(sql, sizeof sql,
             "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA application_id = %d;"
             "PRAGMA user_version = %d",
             APPLICATION_ID, META_VERSION);
    int error = execute(meta, sql);
    return error ? error : execute(meta, meta_schema);
}

static int check_version(struct meta *meta)
{
    uint64_t version;
    if (query_value(meta, QUERY(meta, "PRAGMA user_version", 0), &version) <= 0 || !version)
        return -EIO;
    return version > META_VERSION ? -EPROTO : 0;
}

int meta_open(struct pages *pages, uint64_t cache_bytes, struct meta **opened)
{
    struct meta *meta = calloc(1, sizeof *meta);
    if (!meta)
        return -ENOMEM;
    memory_serve_sqlite();
    bool empty = pages_count(pages) == 0;
    int trailer = PAGE_TRAILER;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    int error = -EIO;
    if (!vfs_register(&meta->vfs, pages) &&
        !sqlite3_open_v2("meta.db", &meta->db, flags, meta->vfs.name))
        error = 0;
    if (!error && empty) {
        error = execute(meta, "PRAGMA page_size = 4096");
        sqlite3_file_control(meta->db, "main", SQLITE_FCNTL_RESERVE_BYTES, &trailer);
    }
    if (!error)
        error = configure(meta, cache_bytes);
    if (!error)
        error = empty ? create_schema(meta) : check_version(meta);
    if (error) {
        meta_close(meta);
        return error;
    }
    *opened = meta;
    return 0;
}

void meta_close(struct meta *meta)
{
    if (!meta)
        return;
    for (size_t i = 0; i < STATEMENT_SLOTS; i++)
        sqlite3_finalize(meta->statements[i].statement);
    sqlite3_close(meta->db);
    vfs_unregister(&meta->vfs);
    free(meta);
}

int meta_commit(struct meta *meta)
{
    if (meta->broken)
        return -EIO;
    if (!meta->open_transaction)
        return 0;
    meta->open_transaction = false;
    meta->uncounted = 0;
    return step_to_end(meta, QUERY(meta, "COMMIT", 0));
}

uint64_t meta_changes(const struct meta *meta)
{
    return meta->changes;
}

uint64_t meta_backlog(struct meta *meta, uint64_t tolerance)
{
    /* SQLite does not say how many pages are dirty, so it hands them over now and then. */
    if (!meta->broken && (meta->uncounted > tolerance || meta->uncounted >= MAX_UNCOUNTED)) {
        meta->uncounted = 0;
        if (sqlite3_db_cacheflush(meta->db))
            fail(meta, true);
    }
    return (uint64_t)pages_fresh(meta->vfs.pages) * PAGE_BYTES;
}

int64_t meta_shrink(struct meta *meta, unsigned limit)
{
    uint64_t free_pages;
    int error = query_value(meta, QUERY(meta, "PRAGMA freelist_count", 0), &free_pages);
    if (error < 0 || !free_pages)
        return error < 0 ? error : 0;
    char sql[48];
    snprintf(sql, sizeof sql, "PRAGMA incremental_vacuum(%u)", limit);
    error = begin(meta);
    if (!error)
        error = execute(meta, sql);
    if (error)
        return error;
    count_changes(meta, limit);
    return free_pages > limit ? (int64_t)(free_pages - limit) : 0;
}

void meta_break(struct meta *meta)
{
    if (!meta->broken && !meta->error[0])
        snprintf(meta->error, sizeof meta->error, "a change failed half-way");
    meta->broken = true;
}

bool meta_broken(const struct meta *meta)
{
    return meta->broken;
}

const char *meta_error(const struct meta *meta)
{
    return meta->error;
}

int meta_setting_get(struct meta *meta, enum meta_setting key, uint64_t *value)
{
    int found =
        query_value(meta, QUERY(meta, "SELECT value FROM setting WHERE id = ?1", key), value);
    return found < 0 ? found : 0;
}

int meta_setting_put(struct meta *meta, enum meta_setting key, uint64_t value)
{
    int changed =
        query_change(meta, QUERY(meta, "REPLACE INTO setting VALUES (?1, ?2)", key, value));
    return changed < 0 ? changed : 0;
}
