/*
 * The metadata database. It does no I/O of its own: SQLite works on the page store of
 * meta/pages.h, whose commits the volume carries to the mirrors.
 *
 * One thread at a time. A transaction starts with the first change and ends at meta_commit(). Only
 * an attempt is ever taken back: any other change that fails breaks the database, and every later
 * call returns -EIO.
 */
#ifndef META_META_H
#define META_META_H

#include <stdbool.h>
#include <stdint.h>

#include "meta/era.h"
#include "meta/pages.h"

#define META_VERSION 2

struct meta;

/*
 * Writes the schema into an empty store, and brings an older one up to date. Both are changes like
 * any other: nothing leaves memory without a commit. -EPROTO for a newer schema, -EIO for a damaged
 * one.
 */
int meta_open(struct pages *pages, uint64_t cache_bytes, struct meta **opened);
void meta_close(struct meta *meta);

/* Hands all changes to the page store, ready for pages_seal(). */
int meta_commit(struct meta *meta);

/*
 * An attempt is work that need not wait for a page. The page store's fetch calls meta_give_up(),
 * and fails if that says that one is under way. So does every call until meta_conclude(), which
 * then takes the attempt's changes back and returns true.
 */
void meta_attempt(struct meta *meta);
bool meta_give_up(struct meta *meta);
bool meta_conclude(struct meta *meta);

/* Counts changed rows, and pages given back, since meta_open(). */
uint64_t meta_changes(const struct meta *meta);

/* All 0 until snapshot_load(). */
const struct era *meta_era(const struct meta *meta);

/* For the page store's fetch: whether a statement that writes is under way. */
bool meta_is_writing(const struct meta *meta);

/*
 * How many bytes of pages the next commit will have. About `tolerance` of them may be lacking, and
 * with none the database grows at once with each change.
 */
uint64_t meta_backlog(struct meta *meta, uint64_t tolerance);

/* Gives back up to `limit` free pages. Returns how many are left. */
int64_t meta_shrink(struct meta *meta, unsigned limit);

void meta_break(struct meta *meta);
bool meta_broken(const struct meta *meta);

/* What SQLite said of the last failure. */
const char *meta_error(const struct meta *meta);

enum meta_setting {
    META_SCRUB_NEXT = 1, /* the first stripe that a scrub has yet to verify; 0 if none runs */
    META_INODE_CEILING,  /* no higher inode number was given out; 0 after a clean close */
    META_UNCOUNTED_FROM, /* the first id of a stripe that the cohorts' totals lack; 0 if none */
    META_SCRUB_DONE,     /* the bytes that the scrub has verified */
    META_ROLLBACK_TO,    /* as in struct era */
    META_SCHEDULE,       /* how many snapshots of each period are kept */
    META_PAST_BYTES,     /* the sum of the lengths of past extents */
    META_SAVED_BYTES, /* by how much the frames that are in use are smaller than their contents */
    META_RESERVED_BYTES,   /* the sum of the reserve table */
    META_PAUSED,           /* a bit for each kind of task */
    META_SCRUB_BEGAN,      /* seconds since 1970 */
    META_SCRUB_FOUND,      /* checksum errors so far */
    META_LAST_SCRUB_BEGAN, /* these four as of the last one that came to its end */
    META_LAST_SCRUB_BYTES,
    META_LAST_SCRUB_FOUND,
    META_LAST_SCRUB_DAMAGED,
    META_LAST_SCRUB_ENDED, /* 0 if none has */
    META_MADE,             /* or migrated: from then on a first scrub becomes due */
};

/* A setting that was never put is 0. */
int meta_setting_get(struct meta *meta, enum meta_setting key, uint64_t *value);
int meta_setting_put(struct meta *meta, enum meta_setting key, uint64_t value);
int meta_setting_add(struct meta *meta, enum meta_setting key, int64_t more);

#endif
