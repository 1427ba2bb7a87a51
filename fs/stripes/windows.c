/* Loads windows in the background, lends their bytes, and frees them. */
#include "fs/stripes/windows.h"

#include <stdlib.h>

#define PASSED_AFTER (50 * MILLISECOND)

struct window {
    struct work_item item;
    struct stripes *stripes;
    struct window *next;
    struct stripe stripe;
    uint64_t inode; /* unless 0, it has a range of that file, and no one stripe */
    uint64_t position, length;
    uint64_t filled, served, used_at;
    struct part *parts; /* of a file's */
    size_t part_count;
    struct buffer *buffer; /* NULL while it loads, and if that failed */
    size_t skip;
    bool loading;
    unsigned users;
};

static uint64_t budget_of(const struct stripes *stripes)
{
    return stripes->memory / 2;
}

int windows_start(struct stripes *stripes)
{
    return pool_start(&stripes->readahead.pool, "clrgc-ahead", POOL_MAX_THREADS);
}

/* Frees the windows that are used up, and those idle for so long if touched, or if not. */
static void evict(struct stripes *stripes, uint64_t touched_idle, uint64_t untouched_idle)
{
    struct readahead *ahead = &stripes->readahead;
    uint64_t now = clock_now();
    for (struct window **link = &ahead->windows, *window; (window = *link);) {
        bool spent =
            !window->buffer || window->served >= window->filled ||
            clock_since(now, window->used_at) >= (window->served ? touched_idle : untouched_idle);
        if (window->loading || window->users || !spent) {
            link = &window->next;
            continue;
        }
        *link = window->next;
        ahead->bytes -= window->length;
        buffer_release(window->buffer);
        budget_give(&stripes->budget, BUDGET_WINDOWS, window->length);
        free(window->parts);
        free(window);
    }
}

void windows_drop(struct stripes *stripes)
{
    pthread_mutex_lock(&stripes->readahead.lock);
    evict(stripes, 0, 0);
    pthread_mutex_unlock(&stripes->readahead.lock);
}

void windows_close(struct stripes *stripes)
{
    pool_stop(&stripes->readahead.pool);
    windows_drop(stripes);
}

static void end_loading(struct window *window, struct buffer *buffer, uint64_t filled)
{
    struct readahead *ahead = &window->stripes->readahead;
    pthread_mutex_lock(&ahead->lock);
    window->buffer = buffer;
    window->filled = filled;
    window->loading = false;
    window->used_at = clock_now();
    pthread_cond_broadcast(&ahead->loaded);
    pthread_mutex_unlock(&ahead->lock);
}

/* After a failure the reader asks for itself, and gets the error. */
static void load_run(struct work_item *item)
{
    struct window *window = (struct window *)item;
    struct buffer *buffer = NULL;
    stripe_load(window->stripes, &window->stripe, window->position, window->length, &buffer,
                &window->skip);
    end_loading(window, buffer, window->length);
}

static void load_scattered_run(struct work_item *item)
{
    struct window *window = (struct window *)item;
    struct part_list list = {
        .inode = window->inode,
        .next = window->position,
        .end = window->position + window->length,
        .limit = window->length,
        .of = window->parts = malloc(WINDOW_MAX_PARTS * sizeof *window->parts),
        .room = WINDOW_MAX_PARTS,
    };
    bool listed = list.of && !stripes_list_parts(window->stripes, &list) && list.count;
    struct buffer *buffer = listed ? buffer_new(list.offset) : NULL;
    if (buffer)
        stripes_load_parts(window->stripes, list.of, window->part_count = list.count,
                           buffer->bytes);
    end_loading(window, buffer, list.offset);
}

/* The id is a stripe's, or a file's. */
static struct window *window_at(struct readahead *ahead, bool of_file, uint64_t id,
                                uint64_t position)
{
    struct window *window = ahead->windows;
    while (window && ((of_file ? window->inode : window->stripe.id) != id ||
                      position - window->position >= window->length))
        window = window->next;
    return window;
}

uint64_t windows_room(struct stripes *stripes)
{
    return least(budget_room(&stripes->budget, BUDGET_WINDOWS),
                 less(budget_of(stripes), stripes->readahead.bytes));
}

static uint64_t open_as(struct stripes *stripes, struct window wanted)
{
    struct readahead *ahead = &stripes->readahead;
    uint64_t length = wanted.length;
    struct window *window = window_at(
        ahead, wanted.inode, wanted.inode ? wanted.inode : wanted.stripe.id, wanted.position);
    if (window)
        return least(length, window->position + window->length - wanted.position);
    if (length > windows_room(stripes))
        evict(stripes, PASSED_AFTER, FORGOTTEN_AFTER);
    if (!length || length > windows_room(stripes) || !(window = malloc(sizeof *window)))
        return 0;
    budget_take(&stripes->budget, BUDGET_WINDOWS, length, length);
    *window = wanted;
    window->stripes = stripes;
    window->next = ahead->windows;
    window->loading = true;
    ahead->windows = window;
    ahead->bytes += length;
    pool_submit(&ahead->pool, &window->item);
    return length;
}

uint64_t window_open(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                     uint64_t length)
{
    return open_as(stripes, (struct window){.item.run = load_run,
                                            .stripe = *stripe,
                                            .position = position,
                                            .length = length});
}

uint64_t window_open_scattered(struct stripes *stripes, uint64_t inode, uint64_t start,
                               uint64_t length)
{
    return open_as(stripes, (struct window){.item.run = load_scattered_run,
                                            .inode = inode,
                                            .position = start,
                                            .length = length});
}

/* Returns how many bytes it has from the extent's start on, and says where. */
static uint64_t locate(const struct window *window, const struct extent *extent, uint64_t *at)
{
    if (!window->inode) {
        *at = window->skip + (extent->position - window->position);
        return window->position + window->length - extent->position;
    }
    const struct part *part =
        parts_find(window->parts, window->part_count, extent->stripe, extent->position);
    if (!part)
        return 0;
    *at = part->target + (extent->position - part->position);
    return (uint64_t)part->position + part->length - extent->position;
}

uint64_t windows_take(struct stripes *stripes, const struct extent *extent, struct loan *loan)
{
    struct readahead *ahead = &stripes->readahead;
    pthread_mutex_lock(&ahead->lock);
    struct window *window = window_at(ahead, false, extent->stripe, extent->position);
    if (!window && extent->inode)
        window = window_at(ahead, true, extent->inode, extent->start);
    if (!window) {
        pthread_mutex_unlock(&ahead->lock);
        return 0;
    }
    window->users++;
    while (window->loading)
        pthread_cond_wait(&ahead->loaded, &ahead->lock);
    window->users--;

    uint64_t at = 0,
             length = window->buffer ? least(extent->length, locate(window, extent, &at)) : 0;
    if (length)
        *loan = (struct loan){buffer_hold(window->buffer), window->buffer->bytes + at};
    window->served += length ? length : extent->length;
    window->used_at = clock_now();
    if (!window->buffer || window->served >= window->filled)
        evict(stripes, UINT64_MAX, UINT64_MAX);
    pthread_mutex_unlock(&ahead->lock);
    return length;
}
