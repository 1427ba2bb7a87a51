/* Prepared statements, for the files of meta/ alone. Every function accepts a NULL statement. */
#ifndef META_QUERY_H
#define META_QUERY_H

#include <errno.h>
#include <sqlite3.h>
#include <string.h>

#include "meta/deferred.h"
#include "meta/era.h"
#include "meta/vfs.h"
#include <stdatomic.h>

#define STATEMENT_SLOTS 509         /* a prime, well above the number of statements */
#define ROW_WEIGHT (4 * PAGE_BYTES) /* a changed row dirties its page, and those of its indexes */

struct meta {
    sqlite3 *db;
    struct vfs vfs;
    bool open_transaction, writing, broken;
    struct {
        bool active, saved, missed; /* `saved` once it has a savepoint */
        uint64_t changes, reserved; /* these as at its start */
        struct era era;
    } attempt;
    struct deferred inodes;
    struct era era;
    atomic_uint_least64_t reserved; /* META_RESERVED_BYTES */
    bool by_position;               /* it has the index of extents that format 1 made */
    uint64_t changes;
    uint64_t uncounted; /* about how many bytes SQLite may have dirtied and not handed over */
    char error[120];
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } statements[STATEMENT_SLOTS];
};

/* `sql` is a literal, cached by its address. The integers bind to ?1, ?2 and so on. */
#define QUERY(meta, sql, ...)                                                                      \
    query_start(meta, sql, (const uint64_t[]){__VA_ARGS__},                                        \
                sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

sqlite3_stmt *query_start(struct meta *meta, const char *sql, const uint64_t *values, size_t count);

static inline bool query_is_hopeless(const struct meta *meta)
{
    return meta->broken || meta->attempt.missed;
}

/* The bytes must stay until the statement ends. Returns the statement. */
sqlite3_stmt *query_blob(sqlite3_stmt *query, int parameter, const void *bytes, size_t length);

static inline sqlite3_stmt *query_name(sqlite3_stmt *query, int parameter, const char *name)
{
    return query_blob(query, parameter, name, strlen(name));
}

/* 1 for a row, 0 for none, or -EIO. */
int query_row(struct meta *meta, sqlite3_stmt *query);

static inline uint64_t query_column(sqlite3_stmt *query, int column)
{
    return (uint64_t)sqlite3_column_int64(query, column);
}

/* Ends a statement that was read with query_row(). Returns `result`. */
int query_end(sqlite3_stmt *query, int result);

/* Reads one integer and ends the statement: 1 for a row, 0 for none (and *value = 0), or -EIO. */
int query_value(struct meta *meta, sqlite3_stmt *query, uint64_t *value);

static inline int query_exists(struct meta *meta, sqlite3_stmt *query)
{
    return query_value(meta, query, &(uint64_t){0});
}

/* Runs and ends a statement that writes. Returns the number of rows changed, or -EIO. */
int query_change(struct meta *meta, sqlite3_stmt *query);

/* As query_change(), for a statement that must change one row. Returns 0 or -EIO. */
static inline int query_change_one(struct meta *meta, sqlite3_stmt *query)
{
    return query_change(meta, query) == 1 ? 0 : -EIO;
}

/* Copies a blob of 1 to `limit` bytes, none of them NUL, and ends it with one. -EIO for others. */
static inline int query_string(sqlite3_stmt *query, int column, char *string, size_t limit)
{
    const void *bytes = sqlite3_column_blob(query, column);
    size_t length = (size_t)sqlite3_column_bytes(query, column);
    if (!bytes || length > limit || memchr(bytes, 0, length))
        return -EIO;
    memcpy(string, bytes, length);
    string[length] = 0;
    return 0;
}

/* For words that are only shown: copies as much of a blob as fits, and fills the rest with NULs. */
static inline void query_text(sqlite3_stmt *query, int column, char *text, size_t size)
{
    const void *bytes = sqlite3_column_blob(query, column);
    size_t length = (size_t)sqlite3_column_bytes(query, column);
    memset(text, 0, size);
    if (bytes)
        memcpy(text, bytes, length < size ? length : size - 1);
}

/* After a change that stored a large blob, for meta_backlog(). */
void query_weigh(struct meta *meta, size_t bytes);

uint64_t query_last_id(struct meta *meta);

/* For meta.c. A failure while writing breaks the database. Both return -EIO for one. */
int query_fail(struct meta *meta, bool was_writing);
int query_execute(struct meta *meta, const char *sql);

/* Comes before each change; runs a statement that gives no rows. */
int query_begin(struct meta *meta);
int query_step_to_end(struct meta *meta, sqlite3_stmt *query);
void query_count_changes(struct meta *meta, uint64_t rows);

/* These make an empty database, and format 2 of format 1. */
extern const char meta_schema[], meta_migration[];

/* For a caller that wants the error alone, and no count of rows. */
static inline int query_done(int result)
{
    return result < 0 ? result : 0;
}

#endif
