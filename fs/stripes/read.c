/* An application's read: from the open stripe, from a window, or from the shards. Frames are
 * expanded. */
#include <string.h>

#include "fs/stripes/load.h"
#include "fs/stripes/windows.h"
#include "fs/stripes/writer.h"
#include <stdlib.h>

static int read_stored(struct stripes *stripes, const struct stripe *stripe,
                       const struct extent *extent, uint8_t *bytes, struct loan *loan,
                       struct inline_guard *guard)
{
    if (!stripe->serial) {
        stripes_lock(stripes);
        int error = writer_read(stripes, extent, bytes);
        stripes_unlock(stripes);
        return error;
    }
    uint64_t done = 0;
    while (done < extent->length) {
        struct loan window;
        struct extent rest = *extent;
        extent_clip(&rest, extent->start + done, UINT64_MAX);
        uint64_t taken = windows_take(stripes, &rest, &window);
        if (!taken)
            break;
        if (loan && taken == extent->length) {
            *loan = window;
            return 0;
        }
        memcpy(bytes + done, window.bytes, taken);
        buffer_release(window.buffer);
        done += taken;
    }
    if (done == extent->length)
        return 0;
    int error = stripe_read(stripes, stripe, extent->position + done, extent->length - done,
                            bytes + done, guard);
    return error == -ENODATA ? stripe_report_loss(stripes, stripe) : error;
}

static int expand(struct stripes *stripes, const struct stripe *stripe, const struct extent *extent,
                  uint8_t *bytes, struct inline_guard *guard)
{
    struct extent stored = {extent->inode, extent->start, extent->frame.stored, extent->stripe,
                            .position = extent->position};
    uint8_t *copy = malloc(stored.length);
    struct loan packed = {.bytes = copy};
    int error = copy ? read_stored(stripes, stripe, &stored, copy, &packed, guard) : -ENOMEM;
    if (!error)
        error = frame_expand(&stripes->framer, &extent->frame, packed.bytes, bytes);
    buffer_release(packed.buffer);
    free(copy);
    return error;
}

/* The rest of it is often asked for next. */
static int read_part_of_frame(struct stripes *stripes, const struct stripe *stripe,
                              const struct extent *extent, uint8_t *bytes,
                              struct inline_guard *guard)
{
    struct buffer *whole = frame_cache_find(&stripes->frames, extent);
    int error = 0;
    if (!whole) {
        whole = buffer_new(extent->frame.size);
        error = whole ? expand(stripes, stripe, extent, whole->bytes, guard) : -ENOMEM;
        if (!error)
            frame_cache_add(&stripes->frames, extent, whole);
    }
    if (!error)
        memcpy(bytes, whole->bytes + extent->frame.skip, extent->length);
    buffer_release(whole);
    return error;
}

int stripes_read(struct stripes *stripes, const struct stripe *stripe, const struct extent *extent,
                 uint8_t *bytes, struct loan *loan, struct inline_guard *guard)
{
    if (!extent->frame.stored)
        return read_stored(stripes, stripe, extent, bytes, loan, guard);
    return extent->length == extent->frame.size
               ? expand(stripes, stripe, extent, bytes, guard)
               : read_part_of_frame(stripes, stripe, extent, bytes, guard);
}
