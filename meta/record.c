/* Writes and checks the bytes of pages and records. */
#include "meta/record.h"

#include "meta/bytes.h"
#include "meta/hash.h"

/*
 * The head's checksum lies where a page has its own. File data can fill any other byte of an old
 * record's pages, so nobody can plant a head in a log.
 */
enum {
    AT_FROM = 8,
    AT_TO = 16,
    AT_COUNT = 24,
    AT_DATABASE_COUNT = 28,
    AT_BODY_CHECKSUM = 32,
    AT_NUMBERS = 40,
    AT_SINCE = 40, /* in a patch, as is the next */
    AT_LENGTH = 48,
    AT_SEQUENCE = PAGE_BYTES - PAGE_TRAILER,
    AT_CHECKSUM = PAGE_BYTES - 8,
    HEAD_NUMBERS = (AT_CHECKSUM - AT_NUMBERS) / 4,
    PAGE_NUMBERS = PAGE_BYTES / 4,
    SQLITE_AT_COUNT = 28,
};

static const uint8_t magic[8] = {'c', 'l', 'r', 'g', 'c', 'l', 'o', 'g'};
static const uint8_t patch_magic[8] = {'c', 'l', 'r', 'g', 'c', 'p', 'a', 't'};

/* A record's head counts as page 0. */
static uint64_t page_checksum(uint64_t key, uint32_t number, const uint8_t *page)
{
    return hash_bytes(page, AT_CHECKSUM, key + number);
}

void page_stamp(uint64_t key, uint32_t number, uint64_t sequence, uint8_t *page)
{
    store64(page + AT_SEQUENCE, sequence);
    store64(page + AT_CHECKSUM, page_checksum(key, number, page));
}

bool page_check(uint64_t key, uint32_t number, const uint8_t *page)
{
    return load64(page + AT_CHECKSUM) == page_checksum(key, number, page);
}

uint64_t page_sequence(const uint8_t *page)
{
    return load64(page + AT_SEQUENCE);
}

uint32_t page_database_count(const uint8_t *first_page)
{
    return __builtin_bswap32(load32(first_page + SQLITE_AT_COUNT));
}

static size_t index_size(uint32_t count)
{
    size_t more = count > HEAD_NUMBERS ? count - HEAD_NUMBERS : 0;
    return (1 + (more + PAGE_NUMBERS - 1) / PAGE_NUMBERS) * PAGE_BYTES;
}

static size_t number_at(uint32_t index)
{
    if (index < HEAD_NUMBERS)
        return AT_NUMBERS + (size_t)index * 4;
    return PAGE_BYTES + (size_t)(index - HEAD_NUMBERS) * 4;
}

static size_t page_at(const uint8_t *record, uint32_t index)
{
    return index_size(load32(record + AT_COUNT)) + (size_t)index * PAGE_BYTES;
}

static uint64_t body_checksum(uint64_t key, const uint8_t *record)
{
    size_t size = record_head(record).size;
    return hash_bytes(record + PAGE_BYTES, size - PAGE_BYTES, key);
}

size_t record_size(uint32_t count)
{
    return index_size(count) + (size_t)count * PAGE_BYTES;
}

static void store_head(uint8_t *record, const struct record_head *head)
{
    memcpy(record, head->is_patch ? patch_magic : magic, sizeof magic);
    store64(record + AT_FROM, head->from);
    store64(record + AT_TO, head->to);
    store32(record + AT_COUNT, head->count);
    store32(record + AT_DATABASE_COUNT, head->database_count);
}

void record_start(uint8_t *record, const struct record_head *head)
{
    memset(record, 0, index_size(head->count));
    store_head(record, head);
}

uint8_t *record_put(uint8_t *record, uint32_t index, uint32_t number, const uint8_t *page)
{
    store32(record + number_at(index), number);
    return memcpy(record + page_at(record, index), page, PAGE_BYTES);
}

void record_finish(uint64_t key, uint8_t *record)
{
    store64(record + AT_BODY_CHECKSUM, body_checksum(key, record));
    store64(record + AT_CHECKSUM, page_checksum(key, 0, record));
}

void record_finish_patch(uint64_t key, uint8_t *record, const struct record_head *head)
{
    store_head(record, head);
    store64(record + AT_SINCE, head->since);
    store64(record + AT_LENGTH, head->size);
    record_finish(key, record);
}

struct record_head record_head(const uint8_t *record)
{
    bool is_patch = memcmp(record, patch_magic, sizeof magic) == 0;
    return (struct record_head){
        .from = load64(record + AT_FROM),
        .to = load64(record + AT_TO),
        .count = load32(record + AT_COUNT),
        .database_count = load32(record + AT_DATABASE_COUNT),
        .is_patch = is_patch,
        .since = is_patch ? load64(record + AT_SINCE) : UINT64_MAX,
        .size = is_patch ? load64(record + AT_LENGTH) : record_size(load32(record + AT_COUNT)),
    };
}

static bool is_head(uint64_t key, const uint8_t *page)
{
    return (memcmp(page, magic, sizeof magic) == 0 || record_head(page).is_patch) &&
           page_check(key, 0, page);
}

bool record_check_head(uint64_t key, const uint8_t *record)
{
    struct record_head head = record_head(record);
    return is_head(key, record) && head.from < head.to && head.count > 0 &&
           head.count <= RECORD_MAX_PAGES && head.size > 0 && head.size % PAGE_BYTES == 0 &&
           head.size <= record_size(head.count);
}

void record_make_mark(uint64_t key, uint64_t sequence, uint8_t *page)
{
    record_start(page, &(struct record_head){.from = sequence, .to = sequence});
    store64(page + AT_CHECKSUM, page_checksum(key, 0, page));
}

uint64_t record_witness(uint64_t key, const uint8_t *page)
{
    return is_head(key, page) ? record_head(page).from : 0;
}

bool record_check(uint64_t key, const uint8_t *record)
{
    if (!record_check_head(key, record) ||
        load64(record + AT_BODY_CHECKSUM) != body_checksum(key, record))
        return false;
    struct record_head head = record_head(record);
    uint32_t last = 0;
    for (uint32_t i = 0; !head.is_patch && i < head.count; i++) {
        uint32_t number = record_number(record, i);
        if (number <= last || number > head.database_count)
            return false;
        last = number;
    }
    return true;
}

uint32_t record_number(const uint8_t *record, uint32_t index)
{
    return load32(record + number_at(index));
}

const uint8_t *record_page(const uint8_t *record, uint32_t index)
{
    return record + page_at(record, index);
}
