/* Compresses a copy of a range, and puts the frame in its place if it is still the same. */
#include "fs/stripes/pack.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/waiting.h"

static bool is_due(const struct range *range)
{
    return range && range->own && !range->judged;
}

static void pack(struct stripes *stripes, uint64_t inode, struct range *range)
{
    uint64_t start = range->start;
    uint32_t size = range->length, stored = 0;
    uint8_t *copy = frame_may_shrink(range->own, size) ? malloc(2 * (size_t)size) : NULL;
    if (copy) {
        memcpy(copy, range->own, size);
        stripes_unlock(stripes);
        stored = frame_compress(&stripes->framer, stripes->compression, copy, size, copy + size);
        stripes_lock(stripes);
        range = waiting_at(stripes, inode, start);
    }
    if (!copy || (is_due(range) && range->start == start && range->length == size &&
                  memcmp(range->own, copy, size) == 0)) {
        journal_lock(stripes->journal);
        range->judged = true;
        if (stored)
            waiting_set_frame(stripes, range, copy + size, stored);
        journal_unlock(stripes->journal);
    }
    free(copy);
}

void pack_range(struct stripes *stripes, uint64_t inode, uint64_t offset)
{
    struct range *range = stripes->compression ? waiting_at(stripes, inode, offset) : NULL;
    if (is_due(range))
        pack(stripes, inode, range);
}

/* Returns whether the file is still there. */
static bool pack_file(struct stripes *stripes, uint64_t inode)
{
    struct waiting_file *file;
    for (size_t i = 0; (file = waiting_find(stripes, inode)) && i < file->count; i++)
        if (is_due(&file->of[i]))
            pack(stripes, inode, &file->of[i]);
    return file;
}

/* What others change meanwhile may make it miss a range, which is then stored plain. */
void pack_waiting(struct stripes *stripes, uint64_t inode)
{
    if (!stripes->compression)
        return;
    stripes->writer.entering++;
    if (inode)
        pack_file(stripes, inode);
    for (struct waiting_file *file = inode ? NULL : stripes->waiting.oldest; file;) {
        inode = file->inode;
        file = pack_file(stripes, inode) ? waiting_find(stripes, inode)->newer
                                         : stripes->waiting.oldest;
    }
    stripes->writer.entering--;
    pthread_cond_broadcast(&stripes->changed);
}
