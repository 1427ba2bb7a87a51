/* Keeps the plans that were used last, within a budget. */
#include "codec/plan_cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#define BUCKET_BITS 12

struct entry {
    LIST_ENTRY(entry) in_bucket;
    TAILQ_ENTRY(entry) by_age;
    struct clrgc_plan *plan;
    size_t words;
    uint32_t key[];
};

LIST_HEAD(bucket, entry);

struct plan_cache {
    pthread_mutex_t lock; /* guards all below, and is never held while planning */
    size_t bytes, budget;
    TAILQ_HEAD(, entry) oldest_first;
    struct bucket buckets[1 << BUCKET_BITS];
};

struct plan_cache *plan_cache_new(size_t budget_bytes)
{
    struct plan_cache *cache = calloc(1, sizeof(*cache));

    if (!cache || pthread_mutex_init(&cache->lock, NULL)) {
        free(cache);
        return NULL;
    }
    cache->budget = budget_bytes;
    TAILQ_INIT(&cache->oldest_first);
    return cache;
}

static size_t entry_bytes(const struct entry *entry)
{
    return sizeof(*entry) + entry->words * sizeof(*entry->key) + entry->plan->bytes;
}

static void shrink(struct plan_cache *cache, size_t bytes)
{
    struct entry *entry = TAILQ_FIRST(&cache->oldest_first);

    while (entry && cache->bytes > bytes) {
        struct entry *next = TAILQ_NEXT(entry, by_age);

        TAILQ_REMOVE(&cache->oldest_first, entry, by_age);
        LIST_REMOVE(entry, in_bucket);
        cache->bytes -= entry_bytes(entry);
        clrgc_plan_release(entry->plan);
        free(entry);
        entry = next;
    }
}

void plan_cache_free(struct plan_cache *cache)
{
    if (!cache)
        return;
    shrink(cache, 0);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

static struct bucket *bucket_of(struct plan_cache *cache, const uint32_t *key, size_t words)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < words; i++)
        hash = (hash + key[i] + 1) * 0x9e3779b97f4a7c15U;
    return &cache->buckets[hash >> (64 - BUCKET_BITS)];
}

static struct entry *find(const struct bucket *bucket, const uint32_t *key, size_t words)
{
    struct entry *entry = LIST_FIRST(bucket);

    while (entry && (entry->words != words || memcmp(entry->key, key, words * sizeof(*key)) != 0))
        entry = LIST_NEXT(entry, in_bucket);
    return entry;
}

struct clrgc_plan *plan_cache_get(struct plan_cache *cache, const uint32_t *key, size_t words)
{
    const struct bucket *bucket = bucket_of(cache, key, words);
    struct clrgc_plan *plan = NULL;

    pthread_mutex_lock(&cache->lock);
    struct entry *entry = find(bucket, key, words);
    if (entry) {
        TAILQ_REMOVE(&cache->oldest_first, entry, by_age);
        TAILQ_INSERT_TAIL(&cache->oldest_first, entry, by_age);
        plan = plan_retain(entry->plan);
    }
    pthread_mutex_unlock(&cache->lock);
    return plan;
}

void plan_cache_put(struct plan_cache *cache, const uint32_t *key, size_t words,
                    struct clrgc_plan *plan)
{
    struct bucket *bucket = bucket_of(cache, key, words);
    struct entry *entry = malloc(sizeof(*entry) + words * sizeof(*key));

    if (!entry)
        return;
    entry->words = words;
    memcpy(entry->key, key, words * sizeof(*key));

    pthread_mutex_lock(&cache->lock);
    if (find(bucket, key, words)) {
        free(entry);
    } else {
        entry->plan = plan_retain(plan);
        LIST_INSERT_HEAD(bucket, entry, in_bucket);
        TAILQ_INSERT_TAIL(&cache->oldest_first, entry, by_age);
        cache->bytes += entry_bytes(entry);
        shrink(cache, cache->budget);
    }
    pthread_mutex_unlock(&cache->lock);
}
