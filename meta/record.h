/*
 * The bytes of database pages and of log records. `key` binds both to their volume.
 *
 * A record takes the database from any commit in from..to-1 to commit `to`. It is whole pages:
 * index pages that name the pages that follow, in ascending order, and then those. A patch
 * (meta/patch.h) is a record that has only the bytes that changed.
 */
#ifndef META_RECORD_H
#define META_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE_BYTES 4096
#define PAGE_TRAILER 16 /* SQLite leaves it alone: the commit that wrote the page, a checksum */
#define RECORD_MAX_PAGES (1U << 16)

void page_stamp(uint64_t key, uint32_t number, uint64_t sequence, uint8_t *page);
bool page_check(uint64_t key, uint32_t number, const uint8_t *page);
uint64_t page_sequence(const uint8_t *page);

/* The size of the database in pages, which SQLite keeps in page 1. */
uint32_t page_database_count(const uint8_t *first_page);

#define RECORD_PATCH_START 56

struct record_head {
    uint64_t from, to;
    uint32_t count;          /* pages in the record */
    uint32_t database_count; /* pages in the database after it */
    bool is_patch;
    uint64_t since; /* it builds on no record up to this commit */
    size_t size;
};

/* Of one that is no patch. */
size_t record_size(uint32_t count);

/* To write one: start it, put each stamped page (this returns the copy), then finish it. */
void record_start(uint8_t *record, const struct record_head *head);
uint8_t *record_put(uint8_t *record, uint32_t index, uint32_t number, const uint8_t *page);
void record_finish(uint64_t key, uint8_t *record);

/* For a patch, whose body is there. */
void record_finish_patch(uint64_t key, uint8_t *record, const struct record_head *head);

/* To read one: its first page gives its size, and the whole is then checked. */
bool record_check_head(uint64_t key, const uint8_t *record);
bool record_check(uint64_t key, const uint8_t *record);
struct record_head record_head(const uint8_t *record);
uint32_t record_number(const uint8_t *record, uint32_t index);
const uint8_t *record_page(const uint8_t *record, uint32_t index);

/* A mark is a head with no pages, written after the sync of the record before it. */
void record_make_mark(uint64_t key, uint64_t sequence, uint8_t *page);

/* A commit that was durable when this head or mark was written; 0 if the page is neither. */
uint64_t record_witness(uint64_t key, const uint8_t *page);

#endif
