/* Keeps the pages in a search tree. */
#include "meta/layer.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "meta/memory.h"

static int compare_numbers(const void *a, const void *b)
{
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}

struct page *layer_find(const struct layer *layer, uint32_t number)
{
    struct page **found = tfind(&number, &layer->tree, compare_numbers);
    return found ? *found : NULL;
}

int layer_put(struct layer *layer, uint32_t number, const uint8_t *bytes)
{
    struct page *page = layer_find(layer, number);
    if (!page) {
        page = memory_insist(sizeof *page);
        if (!page)
            return -ENOMEM;
        page->number = number;
        for (unsigned tries = 0; !tsearch(page, &layer->tree, compare_numbers);) {
            if (!memory_await(&tries)) {
                free(page);
                return -ENOMEM;
            }
        }
        layer->size++;
    }
    memcpy(page->bytes, bytes, PAGE_BYTES);
    return 0;
}

void layer_clear(struct layer *layer)
{
    tdestroy(layer->tree, free);
    layer->tree = NULL;
    layer->size = 0;
}

struct walk {
    layer_visit_fn *visit;
    void *context;
    int error;
};

static void walk_node(const void *node, VISIT order, void *context)
{
    struct walk *walk = context;
    if (!walk->error && (order == postorder || order == leaf))
        walk->error = walk->visit(walk->context, *(struct page *const *)node);
}

int layer_walk(const struct layer *layer, layer_visit_fn *visit, void *context)
{
    struct walk walk = {visit, context, 0};
    twalk_r(layer->tree, walk_node, &walk);
    return walk.error;
}

struct excess {
    uint32_t count;
    struct page *pages;
};

static int note_if_past(void *context, struct page *page)
{
    struct excess *excess = context;
    if (page->number > excess->count) {
        page->next = excess->pages;
        excess->pages = page;
    }
    return 0;
}

void layer_resize(struct layer *layer, uint32_t count)
{
    struct excess excess = {count, NULL};
    if (count < layer->count)
        layer_walk(layer, note_if_past, &excess);
    for (struct page *page; (page = excess.pages); layer->size--) {
        excess.pages = page->next;
        tdelete(page, &layer->tree, compare_numbers);
        free(page);
    }
    layer->count = count;
}
