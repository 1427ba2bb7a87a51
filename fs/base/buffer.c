/* Allocates buffers, and keeps large ones for reuse. */
#include "fs/base/buffer.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "fs/base/numbers.h"

#define PAGE (4 * KIB)
#define HUGE_PAGE (2 * MIB)
#define SMALLEST_KEPT (128 * KIB)

static struct {
    pthread_mutex_t lock;
    struct buffer *idle; /* the last one used comes first */
    size_t bytes;        /* in buffers of a size that is kept, idle or not */
    size_t budget;
} cache = {.lock = PTHREAD_MUTEX_INITIALIZER};

static size_t capacity_for(size_t size)
{
    if (size < SMALLEST_KEPT)
        return round_up(most(size, 1), PAGE);
    size_t capacity = SMALLEST_KEPT;
    while (capacity < size && capacity < HUGE_PAGE)
        capacity *= 2;
    return round_up(size, capacity);
}

static void destroy(struct buffer *list)
{
    while (list) {
        struct buffer *next = list->next;
        free(list->bytes);
        free(list);
        list = next;
    }
}

/* Unlinks the idle buffers that have waited longest, until the total is within `limit`. */
static struct buffer *evict(size_t limit)
{
    struct buffer *evicted = NULL;
    while (cache.idle && cache.bytes > limit) {
        struct buffer **last = &cache.idle;
        while ((*last)->next)
            last = &(*last)->next;
        cache.bytes -= (*last)->capacity;
        (*last)->next = evicted;
        evicted = *last;
        *last = NULL;
    }
    return evicted;
}

/* Takes an idle buffer or, failing that, books the bytes for a new one. */
static struct buffer *reuse(size_t capacity)
{
    pthread_mutex_lock(&cache.lock);
    struct buffer **link = &cache.idle;
    while (*link && (*link)->capacity != capacity)
        link = &(*link)->next;
    struct buffer *buffer = *link;
    if (buffer)
        *link = buffer->next;
    else
        cache.bytes += capacity;
    struct buffer *evicted = evict(cache.budget);
    pthread_mutex_unlock(&cache.lock);
    destroy(evicted);
    return buffer;
}

static struct buffer *allocate(size_t capacity)
{
    struct buffer *buffer = malloc(sizeof *buffer);
    uint8_t *bytes = aligned_alloc(capacity >= HUGE_PAGE ? HUGE_PAGE : PAGE, capacity);
    if (!buffer || !bytes) {
        free(buffer);
        free(bytes);
        return NULL;
    }
    if (capacity >= HUGE_PAGE)
        madvise(bytes, capacity, MADV_HUGEPAGE);
    buffer->bytes = bytes;
    buffer->capacity = capacity;
    return buffer;
}

struct buffer *buffer_new(size_t size)
{
    size_t capacity = capacity_for(size);
    struct buffer *buffer = capacity >= SMALLEST_KEPT ? reuse(capacity) : NULL;
    if (!buffer)
        buffer = allocate(capacity);
    if (buffer) {
        atomic_init(&buffer->references, 1);
        buffer->next = NULL;
    } else if (capacity >= SMALLEST_KEPT) {
        pthread_mutex_lock(&cache.lock);
        cache.bytes -= capacity;
        pthread_mutex_unlock(&cache.lock);
    }
    return buffer;
}

struct buffer *buffer_hold(struct buffer *buffer)
{
    atomic_fetch_add(&buffer->references, 1);
    return buffer;
}

void buffer_release(struct buffer *buffer)
{
    if (!buffer || atomic_fetch_sub(&buffer->references, 1) > 1)
        return;
    if (buffer->capacity >= SMALLEST_KEPT) {
        pthread_mutex_lock(&cache.lock);
        buffer->next = cache.idle;
        cache.idle = buffer;
        buffer = evict(cache.budget);
        pthread_mutex_unlock(&cache.lock);
    }
    destroy(buffer);
}

void buffer_set_budget(size_t bytes)
{
    pthread_mutex_lock(&cache.lock);
    cache.budget = bytes;
    pthread_mutex_unlock(&cache.lock);
}

void buffer_free_idle(void)
{
    pthread_mutex_lock(&cache.lock);
    struct buffer *evicted = evict(0);
    pthread_mutex_unlock(&cache.lock);
    destroy(evicted);
}
