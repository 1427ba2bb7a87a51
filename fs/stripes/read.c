/* An application's read: from the open stripe, from a window, or from the shards. */
#include <string.h>

#include "fs/stripes/load.h"
#include "fs/stripes/windows.h"
#include "fs/stripes/writer.h"

int stripes_read(struct stripes *stripes, const struct stripe *stripe, const struct extent *extent,
                 uint8_t *bytes, struct loan *loan, struct inline_guard *guard)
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
