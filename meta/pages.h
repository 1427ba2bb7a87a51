/*
 * The pages under SQLite. A page that SQLite writes stays in memory and moves through three layers:
 *
 *   fresh   written since the last seal
 *   sealed  part of the record that is on its way to the mirrors' logs
 *   logged  durable in the logs, but not yet in the database files
 *
 * Any other page is fetched from a mirror. So a commit costs SQLite no I/O, and no lock on the
 * database is held while disks sync. One thread at a time, the same as for the database.
 */
#ifndef META_PAGES_H
#define META_PAGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "meta/record.h"

struct pages;

/* Fills `page` with a copy that page_check() accepts. Pages count from 1. */
typedef int pages_fetch_fn(void *context, uint32_t number, uint8_t *page);

/* The database files hold `count` pages, as of commit `sequence`. */
struct pages *pages_new(uint64_t key, uint32_t count, uint64_t sequence, pages_fetch_fn *fetch,
                        void *context);
void pages_free(struct pages *pages);

/* Puts a record from a log, which record_check() accepted, into the logged layer. */
int pages_replay(struct pages *pages, const uint8_t *record);

/* The pages of the database as SQLite sees it, as logged, and in the database files. */
uint32_t pages_count(const struct pages *pages);
uint32_t pages_logged_count(const struct pages *pages);
uint32_t pages_stored_count(const struct pages *pages);

/* The last commit that is logged, and the last that is in the database files. */
uint64_t pages_sequence(const struct pages *pages);
uint64_t pages_stored_sequence(const struct pages *pages);

size_t pages_fresh(const struct pages *pages);
bool pages_is_logged(const struct pages *pages, uint32_t number);

int pages_read(struct pages *pages, uint32_t number, uint8_t *page);

/* For the VFS. */
int pages_write(struct pages *pages, uint32_t number, const uint8_t *page);
void pages_truncate(struct pages *pages, uint32_t count);

enum pages_layer {
    PAGES_SEALED,
    PAGES_LOGGED,
};

/* Makes the fresh pages the next commit. No other can be made before pages_settle(). */
int pages_seal(struct pages *pages);

/* Makes them fresh again, if no record has been made of them. */
int pages_unseal(struct pages *pages);

/* The sealed pages are now in every log. */
int pages_settle(struct pages *pages);

/* A layer as a record: the most that it takes, 0 if it is empty; and its bytes. */
size_t pages_record_size(const struct pages *pages, enum pages_layer layer);
void pages_record(struct pages *pages, enum pages_layer layer, uint8_t *record);

/* Before any database file may get the logged pages: later patches do not build on those. */
void pages_rebase(struct pages *pages);

/* The logged pages are now in every database file. The sealed ones may change with that. */
int pages_checkpointed(struct pages *pages);

#endif
