/* A set of pages in memory, by their numbers. For meta/pages.c. */
#ifndef META_LAYER_H
#define META_LAYER_H

#include "meta/record.h"

struct page {
    uint32_t number;   /* first, so that a number alone is a key */
    struct page *next; /* while it is being dropped */
    uint8_t bytes[PAGE_BYTES];
};

struct layer {
    void *tree;
    uint32_t size;  /* pages in the tree */
    uint32_t count; /* pages in the database with this layer on top; the tree has none past it */
};

struct page *layer_find(const struct layer *layer, uint32_t number);

/* It waits for memory. */
int layer_put(struct layer *layer, uint32_t number, const uint8_t *bytes);

void layer_resize(struct layer *layer, uint32_t count);
void layer_clear(struct layer *layer);

/* In ascending order, until one returns an error. */
typedef int layer_visit_fn(void *context, struct page *page);
int layer_walk(const struct layer *layer, layer_visit_fn *visit, void *context);

#endif
