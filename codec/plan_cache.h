/* Plans by key, for any number of threads. Past its budget it drops the least recently used. */
#ifndef CLRGC_PLAN_CACHE_H
#define CLRGC_PLAN_CACHE_H

#include "codec/plan.h"

struct plan_cache *plan_cache_new(size_t budget_bytes);
void plan_cache_free(struct plan_cache *cache);

/* A new reference, or NULL. */
struct clrgc_plan *plan_cache_get(struct plan_cache *cache, const uint32_t *key, size_t words);

/* Takes a reference of its own, unless the key is there already or there is no memory. */
void plan_cache_put(struct plan_cache *cache, const uint32_t *key, size_t words,
                    struct clrgc_plan *plan);

#endif
