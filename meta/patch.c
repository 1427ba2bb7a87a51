/* Compares pages word by word, and writes and reads the runs. */
#include "meta/patch.h"

#include <errno.h>

#include "meta/bytes.h"

#define WORD 8
#define RUN_HEAD 8 /* the page's number; then the offset, and the length above it */
#define LENGTH_SHIFT 16

/*
 * No run crosses from one page of the log to the next. Each therefore starts with a run's head,
 * which cannot pass for a record's, whatever the files hold.
 */
static size_t room_at(size_t at)
{
    return at < PAGE_BYTES ? PAGE_BYTES - WORD - at : PAGE_BYTES - at % PAGE_BYTES;
}

static size_t next_page(size_t at)
{
    return at - at % PAGE_BYTES + PAGE_BYTES;
}

static size_t next_place(size_t at)
{
    return !at ? RECORD_PATCH_START : room_at(at) < RUN_HEAD + WORD ? next_page(at) : at;
}

static void add_run(struct patcher *patcher, uint32_t number, const uint8_t *page, size_t from,
                    size_t to)
{
    do {
        size_t at = next_place(patcher->at), length = to - from;
        if ((patcher->overflowed |= at >= patcher->room))
            return;
        if (!patcher->at || at % PAGE_BYTES == 0)
            memset(patcher->record + at - at % PAGE_BYTES, 0, PAGE_BYTES);
        if (length > room_at(at) - RUN_HEAD)
            length = room_at(at) - RUN_HEAD;
        store32(patcher->record + at, number);
        store32(patcher->record + at + 4, (uint32_t)(from | length << LENGTH_SHIFT));
        memcpy(patcher->record + at + RUN_HEAD, page + from, length);
        patcher->at = at + RUN_HEAD + length;
        from += length;
    } while (from < to);
}

static bool differs(const uint8_t *base, const uint8_t *page, size_t at)
{
    return at < PAGE_BYTES && load64(page + at) != (base ? load64(base + at) : 0);
}

void patch_add(struct patcher *patcher, uint32_t number, const uint8_t *base, const uint8_t *page)
{
    if (!base)
        add_run(patcher, number, page, 0, 0);
    for (size_t from = 0, to; !patcher->overflowed && from < PAGE_BYTES; from = to) {
        to = from + WORD;
        if (!differs(base, page, from))
            continue;
        while (differs(base, page, to) || differs(base, page, to + WORD))
            to += WORD;
        add_run(patcher, number, page, from, to);
    }
}

size_t patch_finish(struct patcher *patcher, uint64_t key, struct record_head head)
{
    if (patcher->overflowed || !patcher->at)
        return 0;
    head.is_patch = true;
    head.size = next_page(patcher->at - 1);
    record_finish_patch(key, patcher->record, &head);
    return head.size;
}

int patch_next(const uint8_t *record, size_t *at, struct patch_run *run)
{
    struct record_head head = record_head(record);
    *at = next_place(*at);
    if (*at >= head.size || !load32(record + *at))
        return 0;
    uint32_t place = load32(record + *at + 4);
    *run = (struct patch_run){load32(record + *at), place & UINT16_MAX, place >> LENGTH_SHIFT,
                              record + *at + RUN_HEAD};
    if (run->number > head.database_count || run->offset + run->length > PAGE_BYTES ||
        RUN_HEAD + run->length > room_at(*at))
        return -EIO;
    *at += RUN_HEAD + run->length;
    return 1;
}

void patch_apply(const struct patch_run *run, uint8_t *page)
{
    if (run->length)
        memcpy(page + run->offset, run->bytes, run->length);
    else
        memset(page, 0, PAGE_BYTES);
}
