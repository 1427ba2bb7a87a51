/* Compresses a copy of a range, and puts the frame in its place if it is still the same. */
#include "fs/stripes/pack.h"

#include <stdlib.h>
#include <string.h>

#include "fs/stripes/waiting.h"
#include <unistd.h>

static bool is_due(const struct range *range)
{
    return range && range->own && !range->judged && !range->claimed &&
           range->length <= FRAME_MAX_SIZE;
}

static void judge(struct stripes *stripes, struct range *range, const uint8_t *packed,
                  uint32_t stored)
{
    journal_lock(stripes->journal);
    range->judged = true;
    if (stored)
        waiting_set_frame(stripes, range, packed, stored);
    journal_unlock(stripes->journal);
}

static void pack(struct stripes *stripes, uint64_t inode, struct range *range)
{
    uint64_t start = range->start;
    uint32_t size = range->length;
    int level = stripes->compression;
    bool worth_a_try = level && !backoff_skips(&stripes->packer.backoff, inode, size) &&
                       frame_may_shrink(range->own, size);
    struct buffer *copy = worth_a_try ? buffer_new(2 * (size_t)size) : NULL;
    if (!copy) {
        judge(stripes, range, NULL, 0);
        return;
    }
    memcpy(copy->bytes, range->own, size);
    range->claimed = true;
    stripes->packer.busy++;
    stripes_unlock(stripes);
    uint32_t stored =
        frame_compress(&stripes->framer, level, copy->bytes, size, copy->bytes + size);
    stripes_lock(stripes);
    backoff_note(&stripes->packer.backoff, inode, size, stored);
    range = waiting_at(stripes, inode, start);
    if (range && range->own && !range->judged && range->start == start && range->length == size &&
        memcmp(range->own, copy->bytes, size) == 0)
        judge(stripes, range, copy->bytes + size, stored);
    if (!--stripes->packer.busy)
        pthread_cond_broadcast(&stripes->changed);
    buffer_release(copy);
}

struct packing {
    struct work_item item;
    struct stripes *stripes;
    uint64_t inode, offset;
};

static void packing_run(struct work_item *item)
{
    struct packing *packing = (struct packing *)item;
    struct stripes *stripes = packing->stripes;
    stripes_lock(stripes);
    struct range *range = waiting_at(stripes, packing->inode, packing->offset);
    if (is_due(range) && range->start <= packing->offset)
        pack(stripes, packing->inode, range);
    stripes_unlock(stripes);
    free(packing);
}

int stripes_set_compression(struct stripes *stripes, int level)
{
    uint64_t cores = (uint64_t)sysconf(_SC_NPROCESSORS_ONLN);
    int error = 0;
    stripes_lock(stripes);
    if (level && !stripes->packer.started) {
        error = pool_start(&stripes->packer.pool, "clrgc-pack",
                           (unsigned)clamp(cores, 1, FRAME_IDLE_CONTEXTS));
        stripes->packer.started = !error;
    }
    if (!error)
        stripes->compression = level;
    stripes_unlock(stripes);
    return error;
}

void pack_soon(struct stripes *stripes, uint64_t inode, uint64_t offset)
{
    bool due = stripes->compression && is_due(waiting_at(stripes, inode, offset));
    struct packing *packing = due ? malloc(sizeof *packing) : NULL;
    if (!packing)
        return;
    *packing = (struct packing){{.run = packing_run}, stripes, inode, offset};
    pool_submit(&stripes->packer.pool, &packing->item);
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
    if (!stripes->compression && !stripes->packer.busy)
        return;
    stripes->writer.entering++;
    if (inode)
        pack_file(stripes, inode);
    for (struct waiting_file *file = inode ? NULL : stripes->waiting.oldest; file;) {
        inode = file->inode;
        file = pack_file(stripes, inode) ? waiting_find(stripes, inode)->newer
                                         : stripes->waiting.oldest;
    }
    while (stripes->packer.busy)
        pthread_cond_wait(&stripes->changed, &stripes->lock);
    stripes->writer.entering--;
    pthread_cond_broadcast(&stripes->changed);
}
