/* Moves pages from layer to layer, and makes records of them. */
#include "meta/pages.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "meta/layer.h"
#include "meta/patch.h"

struct pages {
    uint64_t key;
    struct layer fresh, sealed, logged;
    uint32_t stored_count;
    uint64_t stored_sequence, sequence;
    uint64_t since;     /* patches build only on pages that later commits wrote */
    struct page *first; /* page 1 as the database files have it, once known */
    pages_fetch_fn *fetch;
    void *context;
};

struct pages *pages_new(uint64_t key, uint32_t count, uint64_t sequence, pages_fetch_fn *fetch,
                        void *context)
{
    struct pages *pages = malloc(sizeof *pages);
    if (pages)
        *pages = (struct pages){
            .key = key,
            .fresh.count = count,
            .logged.count = count,
            .stored_count = count,
            .stored_sequence = sequence,
            .sequence = sequence,
            .since = sequence,
            .fetch = fetch,
            .context = context,
        };
    return pages;
}

void pages_free(struct pages *pages)
{
    if (!pages)
        return;
    layer_clear(&pages->fresh);
    layer_clear(&pages->sealed);
    layer_clear(&pages->logged);
    free(pages->first);
    free(pages);
}

static int replay_patch(struct pages *pages, const uint8_t *record)
{
    static const uint8_t zeros[PAGE_BYTES];
    struct patch_run run;
    int result;
    for (size_t at = 0; (result = patch_next(record, &at, &run)) > 0;) {
        if (!run.length && (result = layer_put(&pages->logged, run.number, zeros)))
            return result;
        struct page *page = layer_find(&pages->logged, run.number);
        if (!page)
            return -EIO;
        patch_apply(&run, page->bytes);
        /* The last run of each page is its checksum's. */
        if (run.offset + run.length == PAGE_BYTES &&
            !page_check(pages->key, run.number, page->bytes))
            return -EIO;
    }
    return result;
}

int pages_replay(struct pages *pages, const uint8_t *record)
{
    struct record_head head = record_head(record);
    layer_resize(&pages->logged, head.database_count);
    pages->fresh.count = head.database_count;
    pages->since = pages->sequence = head.to;
    if (head.is_patch)
        return replay_patch(pages, record);
    for (uint32_t i = 0; i < head.count; i++) {
        int error = layer_put(&pages->logged, record_number(record, i), record_page(record, i));
        if (error)
            return error;
    }
    return 0;
}

bool pages_is_logged(const struct pages *pages, uint32_t number)
{
    return layer_find(&pages->logged, number);
}

uint32_t pages_logged_count(const struct pages *pages)
{
    return pages->logged.count;
}

uint32_t pages_count(const struct pages *pages)
{
    return pages->fresh.count;
}

uint32_t pages_stored_count(const struct pages *pages)
{
    return pages->stored_count;
}

uint64_t pages_sequence(const struct pages *pages)
{
    return pages->sequence;
}

uint64_t pages_stored_sequence(const struct pages *pages)
{
    return pages->stored_sequence;
}

size_t pages_fresh(const struct pages *pages)
{
    return pages->fresh.size;
}

/* Every commit needs page 1, and should not have to wait for a disk to get it. */
static void remember_first(struct pages *pages, const uint8_t *bytes)
{
    if (!pages->first)
        pages->first = malloc(sizeof *pages->first);
    if (pages->first)
        memcpy(pages->first->bytes, bytes, PAGE_BYTES);
}

int pages_read(struct pages *pages, uint32_t number, uint8_t *page)
{
    const struct page *found = layer_find(&pages->fresh, number);
    if (!found)
        found = layer_find(&pages->sealed, number);
    if (!found)
        found = layer_find(&pages->logged, number);
    if (!found && number == 1)
        found = pages->first;
    if (found) {
        memcpy(page, found->bytes, PAGE_BYTES);
        return 0;
    }
    if (number > pages->stored_count) {
        memset(page, 0, PAGE_BYTES);
        return 0;
    }
    int error = pages->fetch(pages->context, number, page);
    if (error)
        return error;
    /* A page from the future means that the mirror's log was lost during a checkpoint. */
    if (page_sequence(page) > pages->sequence)
        return -EIO;
    if (number == 1)
        remember_first(pages, page);
    return 0;
}

int pages_write(struct pages *pages, uint32_t number, const uint8_t *page)
{
    if (number > pages->fresh.count)
        pages->fresh.count = number;
    return layer_put(&pages->fresh, number, page);
}

void pages_truncate(struct pages *pages, uint32_t count)
{
    layer_resize(&pages->fresh, count);
}

static int stamp_page(void *context, struct page *page)
{
    const struct pages *pages = context;
    page_stamp(pages->key, page->number, pages->sequence + 1, page->bytes);
    return 0;
}

/*
 * SQLite never writes a new page that it freed again, but every page needs a checksum. And a
 * checkpoint rewrites page 1, which is safe only if the log can mend a torn one.
 */
static int complete_fresh(struct pages *pages)
{
    uint8_t page[PAGE_BYTES] = {0};
    int error = 0;
    for (uint32_t n = pages->fresh.count; !error && n > pages->logged.count; n--)
        if (!layer_find(&pages->fresh, n))
            error = layer_put(&pages->fresh, n, page);
    if (!error && !layer_find(&pages->logged, 1)) {
        error = pages_read(pages, 1, page);
        if (!error)
            error = layer_put(&pages->fresh, 1, page);
    }
    return error;
}

int pages_seal(struct pages *pages)
{
    if (!pages->fresh.size)
        return 0;
    int error = complete_fresh(pages);
    if (error)
        return error;
    if (pages->fresh.size + pages->logged.size > RECORD_MAX_PAGES)
        return -EFBIG;
    layer_walk(&pages->fresh, stamp_page, pages);
    pages->sealed = pages->fresh;
    pages->fresh = (struct layer){.count = pages->sealed.count};
    return 0;
}

static int unseal_page(void *fresh, struct page *page)
{
    bool outdated =
        page->number > ((struct layer *)fresh)->count || layer_find(fresh, page->number);
    return outdated ? 0 : layer_put(fresh, page->number, page->bytes);
}

int pages_unseal(struct pages *pages)
{
    int error = layer_walk(&pages->sealed, unseal_page, &pages->fresh);
    layer_clear(&pages->sealed);
    return error;
}

static int log_page(void *logged, struct page *page)
{
    return layer_put(logged, page->number, page->bytes);
}

int pages_settle(struct pages *pages)
{
    if (!pages->sealed.size)
        return 0;
    layer_resize(&pages->logged, pages->sealed.count);
    pages->sequence++;
    int error = layer_walk(&pages->sealed, log_page, &pages->logged);
    layer_clear(&pages->sealed);
    return error;
}

size_t pages_record_size(const struct pages *pages, enum pages_layer layer)
{
    uint32_t size = layer == PAGES_SEALED ? pages->sealed.size : pages->logged.size;
    return size ? record_size(size) : 0;
}

struct recording {
    const struct pages *pages;
    uint8_t *record;
    uint32_t count;
    struct patcher patcher;
};

static int record_one(void *context, struct page *page)
{
    struct recording *recording = context;
    uint8_t *copy = record_put(recording->record, recording->count++, page->number, page->bytes);
    /* In a database file, page 1 says which commit the whole file has reached. */
    if (page->number == 1)
        page_stamp(recording->pages->key, 1, record_head(recording->record).to, copy);
    return 0;
}

static struct record_head head_of(const struct pages *pages, enum pages_layer layer)
{
    bool sealed = layer == PAGES_SEALED;
    const struct layer *source = sealed ? &pages->sealed : &pages->logged;
    return (struct record_head){
        .from = sealed ? pages->sequence : pages->stored_sequence,
        .to = pages->sequence + sealed,
        .count = source->size,
        .database_count = source->count,
        .since = pages->since,
    };
}

static int patch_one(void *context, struct page *page)
{
    struct recording *recording = context;
    const struct page *base = layer_find(&recording->pages->logged, page->number);
    bool usable = base && page_sequence(base->bytes) > recording->pages->since;
    patch_add(&recording->patcher, page->number, usable ? base->bytes : NULL, page->bytes);
    return 0;
}

void pages_record(struct pages *pages, enum pages_layer layer, uint8_t *record)
{
    struct record_head head = head_of(pages, layer);
    struct recording recording = {
        pages, record, .patcher = {record, .room = record_size(head.count) - PAGE_BYTES}};
    if (layer == PAGES_SEALED) {
        layer_walk(&pages->sealed, patch_one, &recording);
        if (patch_finish(&recording.patcher, pages->key, head))
            return;
    }
    record_start(record, &head);
    layer_walk(layer == PAGES_SEALED ? &pages->sealed : &pages->logged, record_one, &recording);
    record_finish(pages->key, record);
}

void pages_rebase(struct pages *pages)
{
    pages->since = pages->sequence;
}

int pages_checkpointed(struct pages *pages)
{
    struct page *first = layer_find(&pages->logged, 1);
    int error = 0;
    if (first)
        remember_first(pages, first->bytes);
    /* A sealed commit counted on the log to have page 1, and will now begin a new one. */
    if (first && pages->sealed.size && !layer_find(&pages->sealed, 1)) {
        page_stamp(pages->key, 1, pages->sequence + 1, first->bytes);
        error = layer_put(&pages->sealed, 1, first->bytes);
    }
    pages->stored_count = pages->logged.count;
    pages->stored_sequence = pages->sequence;
    layer_clear(&pages->logged);
    return error;
}
