/* A log record that is accepted can be replayed, and gives a checkpoint that is accepted too. */
#include <errno.h>

#include "meta/pages.h"
#include "tests/fuzz/fuzz.h"

#define KEY 42
#define PAGES 3
#define INDEX_BYTES 64 /* the part of the head that is in use */

static int fetch_nothing(void *context, uint32_t number, uint8_t *page)
{
    (void)context, (void)number, (void)page;
    return -EIO;
}

static void make_sample(uint8_t *record)
{
    static const uint8_t page[PAGE_BYTES];
    record_start(record, &(struct record_head){1, 2, PAGES, .database_count = 9});
    for (uint32_t i = 0; i < PAGES; i++)
        page_stamp(KEY, 1 + 2 * i, 2, record_put(record, i, 1 + 2 * i, page));
}

static void replay(const uint8_t *record, uint8_t *sample)
{
    uint8_t page[PAGE_BYTES];
    struct pages *pages = must_have(pages_new(KEY, 4, 0, fetch_nothing, NULL));
    assert(pages_replay(pages, record) == 0);
    for (uint32_t i = 0; i < record_head(record).count; i++) {
        assert(pages_read(pages, record_number(record, i), page) == 0);
        assert(memcmp(page, record_page(record, i), PAGE_BYTES) == 0);
    }
    make_sample(sample);
    assert(pages_replay(pages, sample) == 0);
    uint8_t *checkpoint = must_have(malloc(pages_record_size(pages, PAGES_LOGGED)));
    pages_record(pages, PAGES_LOGGED, checkpoint);
    assert(record_check(KEY, checkpoint));
    free(checkpoint);
    pages_free(pages);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t sample[(1 + PAGES) * PAGE_BYTES];
    make_sample(sample);
    fuzz_edit(sample, INDEX_BYTES, data, size);
    assert(!record_check_head(KEY, sample));
    /* A reader takes as many bytes as the head asks for, or gives up. */
    uint32_t count = record_head(sample).count;
    if (count > PAGES || record_head(sample).is_patch)
        return 0;
    uint8_t *record = fuzz_copy(sample, record_size(count));
    record_finish(KEY, record);
    if (record_check(KEY, record))
        replay(record, sample);
    free(record);
    return 0;
}
