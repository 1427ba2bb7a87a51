/* Follows readers, and keeps windows of bytes ahead of them. */
#include "fs/stripes/readahead.h"

#include <stdlib.h>

#define REORDERING (8 * MIB) /* the kernel's own read-ahead arrives in any order */
#define KERNEL_REQUEST (64 * KIB)
#define RUN_TO_START (2 * MIB)
#define MAX_AHEAD (64 * MIB)
#define MAX_AHEAD_LARGE (256 * MIB) /* reaches the members that hold this stripe's parity */
#define MIN_WINDOW (256 * KIB)
#define MAX_WINDOW (8 * MIB)
#define MAX_WINDOW_LARGE (32 * MIB)
#define DECODED_PER_RUN 16 /* bytes to decode at once, for each that the reader has come */
#define SMALL_GAP (128 * KIB)
#define SMALL_FILES_TO_START 3
#define SMALL_WINDOW (512 * KIB)
#define PASSED_AFTER (50 * MILLISECOND)
#define FORGOTTEN_AFTER SECOND

struct window {
    struct work_item item;
    struct stripes *stripes;
    struct window *next;
    struct stripe stripe;
    uint64_t position, length, served, used_at;
    struct buffer *buffer; /* NULL while it loads, and if that failed */
    size_t skip;
    bool loading;
    unsigned users;
};

static uint64_t budget_of(const struct stripes *stripes)
{
    return stripes->memory / 2;
}

int readahead_start(struct stripes *stripes)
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
            !window->buffer || window->served >= window->length ||
            clock_since(now, window->used_at) >= (window->served ? touched_idle : untouched_idle);
        if (window->loading || window->users || !spent) {
            link = &window->next;
            continue;
        }
        *link = window->next;
        ahead->bytes -= window->length;
        buffer_release(window->buffer);
        budget_give(&stripes->budget, BUDGET_WINDOWS, window->length);
        free(window);
    }
}

void readahead_drop(struct stripes *stripes)
{
    pthread_mutex_lock(&stripes->readahead.lock);
    evict(stripes, 0, 0);
    pthread_mutex_unlock(&stripes->readahead.lock);
}

void readahead_close(struct stripes *stripes)
{
    pool_stop(&stripes->readahead.pool);
    readahead_drop(stripes);
}

static void load_run(struct work_item *item)
{
    struct window *window = (struct window *)item;
    struct readahead *ahead = &window->stripes->readahead;
    struct buffer *buffer = NULL;
    size_t skip = 0;
    /* After a failure the reader asks for itself, and gets the error. */
    stripe_load(window->stripes, &window->stripe, window->position, window->length, &buffer, &skip);
    pthread_mutex_lock(&ahead->lock);
    window->buffer = buffer;
    window->skip = skip;
    window->loading = false;
    window->used_at = clock_now();
    pthread_cond_broadcast(&ahead->loaded);
    pthread_mutex_unlock(&ahead->lock);
}

static struct window *window_at(struct readahead *ahead, uint64_t stripe, uint64_t position)
{
    struct window *window = ahead->windows;
    while (window && (window->stripe.id != stripe || position - window->position >= window->length))
        window = window->next;
    return window;
}

static uint64_t room_for_windows(struct stripes *stripes)
{
    return least(budget_room(&stripes->budget, BUDGET_WINDOWS),
                 less(budget_of(stripes), stripes->readahead.bytes));
}

/* Returns how many bytes from `position` on are now in a window: 0 if the budget is spent. */
static uint64_t open_window(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                            uint64_t length)
{
    struct readahead *ahead = &stripes->readahead;
    struct window *window = window_at(ahead, stripe->id, position);
    if (window)
        return least(length, window->position + window->length - position);
    if (length > room_for_windows(stripes))
        evict(stripes, PASSED_AFTER, FORGOTTEN_AFTER);
    if (!length || length > room_for_windows(stripes) || !(window = malloc(sizeof *window)))
        return 0;
    budget_take(&stripes->budget, BUDGET_WINDOWS, length, length);
    *window = (struct window){
        .item.run = load_run,
        .stripes = stripes,
        .next = ahead->windows,
        .stripe = *stripe,
        .position = position,
        .length = length,
        .loading = true,
    };
    ahead->windows = window;
    ahead->bytes += length;
    pool_submit(&ahead->pool, &window->item);
    return length;
}

static bool continues(const struct stream *stream, uint64_t inode, uint64_t offset, uint64_t length)
{
    uint64_t distance = most(offset, stream->next) - least(offset, stream->next);
    return stream->id == inode && distance <= (length >= KERNEL_REQUEST ? REORDERING : 0);
}

static struct stream *stream_for(struct readahead *ahead, uint64_t inode, uint64_t offset,
                                 uint64_t length, unsigned *running)
{
    uint64_t now = clock_now(), weakest_run = UINT64_MAX;
    struct stream *found = NULL, *weakest = ahead->streams;
    for (struct stream *stream = ahead->streams; stream < ahead->streams + READAHEAD_STREAMS;
         stream++) {
        uint64_t run = now - stream->used_at < FORGOTTEN_AFTER ? stream->run : 0;
        if (!found && continues(stream, inode, offset, length))
            found = stream;
        else
            *running += run >= RUN_TO_START;
        if (run < weakest_run)
            weakest = stream, weakest_run = run;
    }
    if (!found) {
        found = weakest;
        *found = (struct stream){.id = inode, .distance = RUN_TO_START};
    }
    found->next = most(found->next, offset + length);
    found->run += length;
    found->used_at = now;
    return found;
}

/*
 * The more is decoded at once, the less has to be read twice. Returns the size of the next window,
 * and sets how far ahead of the reader that may start.
 */
static uint64_t size_window(struct stripes *stripes, struct stream *stream,
                            const struct stripe *stripe, uint64_t position, uint64_t share)
{
    uint64_t distance =
        least(least(2 * stream->run, stripe->segment ? MAX_AHEAD_LARGE : MAX_AHEAD), share / 3 * 2);
    uint64_t usual =
        clamp(round_down(distance / 4, MIB), MIB, stripe->segment ? MAX_WINDOW_LARGE : MAX_WINDOW);
    uint64_t decoded = stripe->segment ? least(DECODED_PER_RUN * stream->run, share / 2) : share;
    uint64_t size = stripe_window(stripes, stripe, position, usual - position % MIN_WINDOW,
                                  most(decoded, MIN_WINDOW));
    stream->distance = most(distance, size);
    return size;
}

/* Returns false when there is no more to be done for now. */
static bool plan_window(struct stripes *stripes, struct stream *stream, uint64_t share)
{
    struct extent extent;
    struct stripe stripe;
    struct meta *meta = journal_read(stripes->journal);
    bool found = extent_list(meta, stream->id, stream->planned, INT64_MAX, &extent, 1) > 0 &&
                 !stripe_get(meta, extent.stripe, &stripe);
    journal_end(stripes->journal, 0); /* a page that it lacks is left for the reader to get */
    if (!found)
        return false;
    bool tiny = extent.length < MIN_WINDOW;
    extent_clip(&extent, stream->planned, INT64_MAX);
    if (tiny || !stripe.serial) {
        stream->planned = extent_end(&extent);
        return !tiny;
    }
    uint64_t size = size_window(stripes, stream, &stripe, extent.position, share);
    if (extent.length >= size + MIN_WINDOW)
        extent.length = size;
    uint64_t covered = open_window(stripes, &stripe, extent.position, extent.length);
    stream->planned = extent.start + covered;
    return covered;
}

void stripes_read_ahead(struct stripes *stripes, uint64_t inode, uint64_t offset, uint64_t length)
{
    struct readahead *ahead = &stripes->readahead;
    unsigned running = 1;
    pthread_mutex_lock(&ahead->lock);
    struct stream *stream = stream_for(ahead, inode, offset, length, &running);
    if (stream->run >= RUN_TO_START + length) {
        uint64_t share = (ahead->bytes + room_for_windows(stripes)) / running;
        stream->planned = most(stream->planned, offset);
        while (stream->planned < stream->next + stream->distance &&
               plan_window(stripes, stream, share))
            continue;
    }
    pthread_mutex_unlock(&ahead->lock);
}

/* Files that were written one after another tend to be read so, and lie side by side. */
void stripes_read_ahead_small(struct stripes *stripes, const struct stripe *stripe,
                              const struct extent *extent)
{
    struct stream *stream = &stripes->readahead.small_files;
    const struct coder *coder = stripe_coder(stripes, stripe);
    pthread_mutex_lock(&stripes->readahead.lock);
    if (stream->id != stripe->id || extent->position - stream->next > SMALL_GAP)
        *stream = (struct stream){.id = stripe->id};
    stream->next = extent->position + extent->length;
    stream->planned = most(stream->planned, extent->position);
    if (coder && ++stream->run >= SMALL_FILES_TO_START &&
        stream->planned < stream->next + SMALL_WINDOW) {
        uint64_t left = less(coder_capacity(coder, stripe->subchunk), stream->planned);
        if (left)
            stream->planned +=
                open_window(stripes, stripe, stream->planned, least(left, SMALL_WINDOW));
    }
    pthread_mutex_unlock(&stripes->readahead.lock);
}

uint64_t readahead_take(struct stripes *stripes, uint64_t stripe, uint64_t position,
                        uint64_t length, struct loan *loan)
{
    struct readahead *ahead = &stripes->readahead;
    pthread_mutex_lock(&ahead->lock);
    struct window *window = window_at(ahead, stripe, position);
    if (!window) {
        pthread_mutex_unlock(&ahead->lock);
        return 0;
    }
    window->users++;
    while (window->loading)
        pthread_cond_wait(&ahead->loaded, &ahead->lock);
    window->users--;

    uint64_t at = position - window->position;
    length = window->buffer ? least(length, window->length - at) : 0;
    if (length)
        *loan =
            (struct loan){buffer_hold(window->buffer), window->buffer->bytes + window->skip + at};
    window->served += length;
    window->used_at = clock_now();
    if (!length || window->served >= window->length)
        evict(stripes, UINT64_MAX, UINT64_MAX);
    pthread_mutex_unlock(&ahead->lock);
    return length;
}
