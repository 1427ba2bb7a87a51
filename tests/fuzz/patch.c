/* A patch gives back the pages that it was made of, and an edited one is replayed or refused. */
#include <errno.h>

#include "meta/pages.h"
#include "tests/fuzz/fuzz.h"

#define KEY 42
#define PAGES 3
#define MOST_BYTES ((size_t)(1 + PAGES) * PAGE_BYTES)

static int fetch_nothing(void *context, uint32_t number, uint8_t *page)
{
    (void)context, (void)number, (void)page;
    return -EIO;
}

static uint8_t *commit(struct pages *writer, const uint8_t *image)
{
    static uint8_t record[MOST_BYTES];
    for (uint32_t i = 0; i < PAGES; i++)
        assert(pages_write(writer, 1 + i, image + (size_t)i * PAGE_BYTES) == 0);
    assert(pages_seal(writer) == 0);
    pages_record(writer, PAGES_SEALED, record);
    assert(record_check(KEY, record) && pages_settle(writer) == 0);
    return fuzz_copy(record, record_head(record).size);
}

static void replay(struct pages *reader, struct pages *writer, const uint8_t *record)
{
    uint8_t got[PAGE_BYTES], wanted[PAGE_BYTES];
    assert(pages_replay(reader, record) == 0);
    for (uint32_t number = 1; number <= PAGES; number++) {
        assert(pages_read(reader, number, got) == 0 && pages_read(writer, number, wanted) == 0);
        assert(memcmp(got, wanted, PAGE_BYTES) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t image[PAGES * PAGE_BYTES] = {0};
    struct pages *writer = must_have(pages_new(KEY, 0, 0, fetch_nothing, NULL));
    struct pages *reader = must_have(pages_new(KEY, 0, 0, fetch_nothing, NULL));
    seed_fill(&(uint64_t){size}, image + size % PAGE_BYTES, 2 * size);
    uint8_t *record = commit(writer, image);
    replay(reader, writer, record);
    free(record);
    fuzz_edit(image, sizeof image, data, size);
    record = commit(writer, image);
    replay(reader, writer, record);

    size_t length = record_head(record).size;
    fuzz_edit(record, length, data, size);
    if (record_head(record).size == length) {
        record_finish(KEY, record);
        int error = record_check(KEY, record) ? pages_replay(reader, record) : 0;
        assert(!error || error == -EIO);
    }
    free(record);
    pages_free(reader);
    pages_free(writer);
    return 0;
}
