/* Allocates buffers, and keeps large ones for reuse. Huge ones are mappings, cut and joined to fit.
 */
#include "fs/base/buffer.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "fs/base/numbers.h"
#include "fs/base/thread.h"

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

static bool is_huge(size_t capacity)
{
    return capacity >= HUGE_PAGE;
}

static void destroy(struct buffer *list)
{
    while (list) {
        struct buffer *next = list->next;
        if (is_huge(list->capacity))
            munmap(list->bytes, list->capacity);
        else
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
        size_t excess = round_up(cache.bytes - limit, HUGE_PAGE);
        if (excess < (*last)->capacity) {
            (*last)->capacity -= excess;
            cache.bytes -= excess;
            munmap((*last)->bytes + (*last)->capacity, excess);
            break;
        }
        cache.bytes -= (*last)->capacity;
        (*last)->next = evicted;
        evicted = *last;
        *last = NULL;
    }
    return evicted;
}

/* With the lock. Takes the bytes from the smallest idle buffer that has them. */
static void reuse(struct buffer *buffer)
{
    size_t capacity = buffer->capacity;
    struct buffer **best = NULL;
    for (struct buffer **link = &cache.idle; *link; link = &(*link)->next) {
        size_t has = (*link)->capacity;
        if ((has == capacity || (is_huge(capacity) && has > capacity)) &&
            (!best || has < (*best)->capacity))
            best = link;
    }
    if (!best)
        return;
    struct buffer *idle = *best;
    buffer->bytes = idle->bytes;
    idle->bytes += capacity;
    idle->capacity -= capacity;
    if (!idle->capacity) {
        *best = idle->next;
        free(idle);
    }
}

/* With the lock. Takes in the idle buffers that lie just before and after it. */
static void join(struct buffer *buffer)
{
    for (struct buffer **link = &cache.idle, *other; (other = *link);) {
        bool before = other->bytes + other->capacity == buffer->bytes;
        if (!is_huge(other->capacity) ||
            !(before || buffer->bytes + buffer->capacity == other->bytes)) {
            link = &other->next;
            continue;
        }
        buffer->bytes = before ? other->bytes : buffer->bytes;
        buffer->capacity += other->capacity;
        *link = other->next;
        free(other);
    }
}

static uint8_t *map(size_t capacity)
{
    uint8_t *start = mmap(NULL, capacity + HUGE_PAGE, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    size_t skip = round_up((uintptr_t)start + 1, HUGE_PAGE) - (uintptr_t)start;
    munmap(start, skip);
    if (skip < HUGE_PAGE)
        munmap(start + skip + capacity, HUGE_PAGE - skip);
    madvise(start + skip, capacity, MADV_HUGEPAGE);
    madvise(start + skip, capacity, MADV_DONTFORK);
    return start + skip;
}

struct buffer *buffer_new(size_t size)
{
    struct buffer *buffer = malloc(sizeof *buffer);
    size_t capacity = capacity_for(size);
    if (!buffer)
        return NULL;
    *buffer = (struct buffer){.capacity = capacity, .references = 1};
    if (capacity >= SMALLEST_KEPT) {
        pthread_mutex_lock(&cache.lock);
        reuse(buffer);
        cache.bytes += buffer->bytes ? 0 : capacity;
        struct buffer *evicted = evict(cache.budget);
        pthread_mutex_unlock(&cache.lock);
        destroy(evicted);
    }
    if (!buffer->bytes)
        buffer->bytes = is_huge(capacity) ? map(capacity) : aligned_alloc(PAGE, capacity);
    if (buffer->bytes)
        return buffer;
    if (capacity >= SMALLEST_KEPT) {
        pthread_mutex_lock(&cache.lock);
        cache.bytes -= capacity;
        pthread_mutex_unlock(&cache.lock);
    }
    free(buffer);
    return NULL;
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
        if (is_huge(buffer->capacity))
            join(buffer);
        buffer->next = cache.idle;
        cache.idle = buffer;
        buffer = evict(cache.budget);
        pthread_mutex_unlock(&cache.lock);
    }
    destroy(buffer);
}

struct touching {
    struct work_item item;
    struct buffer *buffer;
    size_t from, to;
};

static void touch_run(struct work_item *item)
{
    struct touching *touching = (struct touching *)item;
    madvise(touching->buffer->bytes + touching->from, touching->to - touching->from,
            MADV_POPULATE_WRITE);
    buffer_release(touching->buffer);
    free(touching);
}

void buffer_touch(struct buffer *buffer, size_t from, size_t to, struct pool *pool)
{
    struct touching *touching = malloc(sizeof *touching);
    if (!touching)
        return;
    *touching =
        (struct touching){{.run = touch_run}, buffer_hold(buffer), round_down(from, PAGE), to};
    pool_submit(pool, &touching->item);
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
