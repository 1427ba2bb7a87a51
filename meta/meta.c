/* Opens, commits and shrinks the database. */
#include "meta/meta.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "meta/inode_row.h"
#include "meta/memory.h"
#include "meta/query.h"

#define APPLICATION_ID 0x636c7267 /* "clrg" */
#define MAX_UNCOUNTED (64 * ROW_WEIGHT)

static int configure(struct meta *meta, uint64_t cache_bytes)
{
    /* The database may be damaged, or somebody else's work. */
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(meta->db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    char sql[320];
    snprintf(sql, sizeof sql,
             "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = MEMORY;"
             "PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF;"
             "PRAGMA cell_size_check = ON; PRAGMA cache_size = -%" PRIu64,
             cache_bytes >> 10);
    return query_execute(meta, sql);
}

static int create_schema(struct meta *meta)
{
    char sql[160];
    snprintf(sql, sizeof sql,
             "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA application_id = %d;"
             "PRAGMA user_version = %d",
             APPLICATION_ID, META_VERSION);
    int error = query_execute(meta, sql);
    return error ? error : query_execute(meta, meta_schema);
}

static int migrate(struct meta *meta)
{
    uint64_t version;
    if (query_value(meta, QUERY(meta, "PRAGMA user_version", 0), &version) <= 0 || !version)
        return -EIO;
    if (version >= META_VERSION)
        return version > META_VERSION ? -EPROTO : 0;
    int error = query_begin(meta);
    query_count_changes(meta, 1);
    return error ? error : query_execute(meta, meta_migration);
}

/* Making another would take as long as the table is. */
static int find_index(struct meta *meta)
{
    int found = query_exists(
        meta, QUERY(meta, "SELECT 1 FROM sqlite_schema WHERE name = 'extent_by_stripe'", 0));
    meta->by_position = found > 0;
    return found < 0 ? found : 0;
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
        error = query_execute(meta, "PRAGMA page_size = 4096");
        sqlite3_file_control(meta->db, "main", SQLITE_FCNTL_RESERVE_BYTES, &trailer);
    }
    if (!error)
        error = configure(meta, cache_bytes);
    if (!error)
        error = empty ? create_schema(meta) : migrate(meta);
    if (!error)
        error = find_index(meta);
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
    if (meta->broken || inode_write_deferred(meta) < 0)
        return -EIO;
    if (!meta->open_transaction)
        return 0;
    meta->open_transaction = false;
    meta->uncounted = 0;
    return query_step_to_end(meta, QUERY(meta, "COMMIT", 0));
}

void meta_attempt(struct meta *meta)
{
    meta->attempt.active = true;
    meta->attempt.changes = meta->changes;
    meta->attempt.era = meta->era;
    meta->attempt.reserved = meta->reserved;
    deferred_mark(&meta->inodes);
}

bool meta_give_up(struct meta *meta)
{
    meta->attempt.missed |= meta->attempt.active;
    return meta->attempt.active;
}

bool meta_conclude(struct meta *meta)
{
    bool missed = meta->attempt.missed, saved = meta->attempt.saved;
    meta->attempt.active = meta->attempt.missed = meta->attempt.saved = false;
    if (missed && (!saved || !query_step_to_end(meta, QUERY(meta, "ROLLBACK TO attempt", 0)))) {
        meta->changes = meta->attempt.changes;
        meta->era = meta->attempt.era;
        meta->reserved = meta->attempt.reserved;
        deferred_take_back(&meta->inodes);
    }
    if (saved)
        query_step_to_end(meta, QUERY(meta, "RELEASE attempt", 0));
    return missed && !meta->broken;
}

uint64_t meta_changes(const struct meta *meta)
{
    return meta->changes;
}

const struct era *meta_era(const struct meta *meta)
{
    return &meta->era;
}

bool meta_is_writing(const struct meta *meta)
{
    return meta->writing;
}

uint64_t meta_backlog(struct meta *meta, uint64_t tolerance)
{
    uint64_t rows = tolerance / ROW_WEIGHT;
    meta->inodes.limit = rows < DEFERRED_MAX ? (unsigned)rows : DEFERRED_MAX;
    /* SQLite does not say how many pages are dirty, so it hands them over now and then. */
    if (!meta->broken && (meta->uncounted > tolerance || meta->uncounted >= MAX_UNCOUNTED)) {
        meta->uncounted = 0;
        if (sqlite3_db_cacheflush(meta->db))
            query_fail(meta, true);
    }
    return ((uint64_t)pages_fresh(meta->vfs.pages) + meta->inodes.count) * PAGE_BYTES;
}

int64_t meta_shrink(struct meta *meta, unsigned limit)
{
    uint64_t free_pages;
    int error = query_value(meta, QUERY(meta, "PRAGMA freelist_count", 0), &free_pages);
    if (error < 0 || !free_pages)
        return error < 0 ? error : 0;
    char sql[48];
    snprintf(sql, sizeof sql, "PRAGMA incremental_vacuum(%u)", limit);
    error = query_begin(meta);
    if (!error)
        error = query_execute(meta, sql);
    if (error)
        return error;
    query_count_changes(meta, limit);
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

int meta_setting_add(struct meta *meta, enum meta_setting key, int64_t more)
{
    return query_done(query_change(
        meta,
        QUERY(meta,
              "INSERT INTO setting VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = value + ?2",
              key, (uint64_t)more)));
}
