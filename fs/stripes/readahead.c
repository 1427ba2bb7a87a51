/* Follows readers, and decides which windows to open ahead of them. */
#include "fs/stripes/windows.h"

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
#define EXTENTS_TO_JUDGE 16
#define MAX_SCATTERED (512 * KIB) /* their mean length */
#define SCATTERED_PER_RUN 16      /* each such window may take a pass over the whole file */
#define SMALL_FILES_TO_START 3
#define SMALL_WINDOW (512 * KIB)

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

static bool plan_scattered(struct stripes *stripes, struct stream *stream,
                           const struct extent *extents, uint64_t bytes, uint64_t share)
{
    uint64_t size = least(least(SCATTERED_PER_RUN * stream->run, MAX_AHEAD_LARGE),
                          least(share / 3, bytes / EXTENTS_TO_JUDGE * WINDOW_MAX_PARTS / 2));
    uint64_t start = most(stream->planned, extents->start);
    uint64_t covered =
        window_open_scattered(stripes, stream->id, start, least(size, INT64_MAX - start));
    stream->distance = size / 2;
    stream->planned = start + covered;
    return covered;
}

/* Returns false when there is no more to be done for now. */
static bool plan_window(struct stripes *stripes, struct stream *stream, uint64_t share)
{
    struct extent extents[EXTENTS_TO_JUDGE];
    struct stripe stripe;
    struct meta *meta = journal_read(stripes->journal);
    int count =
        extent_list(meta, stream->id, stream->planned, INT64_MAX, extents, EXTENTS_TO_JUDGE);
    bool found = count > 0 && !stripe_get(meta, extents->stripe, &stripe);
    journal_end(stripes->journal, 0); /* a page that it lacks is left for the reader to get */
    if (!found)
        return false;
    uint64_t bytes = 0;
    for (int i = 0; i < count; i++)
        bytes += extents[i].length;
    if (count == EXTENTS_TO_JUDGE && bytes < EXTENTS_TO_JUDGE * MAX_SCATTERED)
        return plan_scattered(stripes, stream, extents, bytes, share);
    struct extent extent = *extents;
    bool tiny = extent.length < MIN_WINDOW;
    extent_clip(&extent, stream->planned, INT64_MAX);
    if (tiny || !stripe.serial) {
        stream->planned = extent_end(&extent);
        return true;
    }
    uint64_t size = size_window(stripes, stream, &stripe, extent.position, share);
    if (extent.length >= size + MIN_WINDOW)
        extent.length = size;
    uint64_t covered = window_open(stripes, &stripe, extent.position, extent.length);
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
        uint64_t share = (ahead->bytes + windows_room(stripes)) / running;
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
    stream->next = extent_stored_end(extent);
    stream->planned = most(stream->planned, extent->position);
    if (coder && ++stream->run >= SMALL_FILES_TO_START &&
        stream->planned < stream->next + SMALL_WINDOW) {
        uint64_t left = less(coder_capacity(coder, stripe->subchunk), stream->planned);
        if (left)
            stream->planned +=
                window_open(stripes, stripe, stream->planned, least(left, SMALL_WINDOW));
    }
    pthread_mutex_unlock(&stripes->readahead.lock);
}
