/* Reads the pages that SQLite's cache lacks. */
#include "fs/journal/fetch.h"

#include <string.h>

#include "fs/journal/mirror_io.h"
#include "fs/journal/recall.h"

#define PAGE_PATIENCE (100 * MILLISECOND)
#define RUN_ENDS_AFTER (50 * MILLISECOND)
#define RUN_FOR_CLUSTERS 16
#define CLUSTER_PAGES 64

/* Reads the aligned `count` pages around the one that is wanted. */
static int fetch_from(struct journal *journal, unsigned seat, uint32_t number, uint32_t count,
                      uint8_t *page, uint64_t patience)
{
    uint32_t index = (number - 1) % count;
    struct buffer *buffer = buffer_new((size_t)count * PAGE_BYTES);
    if (!buffer)
        return -ENOMEM;
    uint8_t *wanted = buffer->bytes + (size_t)index * PAGE_BYTES;
    memset(wanted, 0, PAGE_BYTES);
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_read(journal->members, bit(seat), &disks);
    batch_keep(batch, buffer);
    struct job *job = mirror_read_add(batch, disks.of[seat], number - index, count, buffer->bytes);
    job_for_seat(job, seat);
    disks_release(&disks);
    int error = patience ? batch_run_hedged(batch, patience) : batch_run(batch);
    if (!error)
        error = job_result(job) == -ESTALE ? -EBADMSG : members_judge_read(journal->members, job);
    if (!error && !page_check(members_key(journal->members), number, wanted))
        error = -EBADMSG;
    if (!error)
        memcpy(page, wanted, PAGE_BYTES);
    else if (error == -EBADMSG || error == -EIO)
        mirrors_suspect(journal);
    batch_release(batch);
    buffer_release(buffer);
    return error;
}

/* A page that fails its check is left for fetch_from() to judge. */
static bool peek_at(struct journal *journal, unsigned seat, uint32_t number, uint8_t *page)
{
    struct disks disks;
    members_disks_to_read(journal->members, bit(seat), &disks);
    bool found = mirror_peek(disks.of[seat], number, page) &&
                 page_check(members_key(journal->members), number, page);
    disks_release(&disks);
    return found;
}

/*
 * When misses come in a run, a page's neighbours are read too. They cost the disk little, and the
 * member's filesystem keeps them for the misses that follow.
 */
static uint32_t pages_to_read(struct mirrors *mirrors)
{
    uint64_t now = clock_now();
    if (now - mirrors->missed_at > RUN_ENDS_AFTER)
        mirrors->misses = 0;
    mirrors->missed_at = now;
    return ++mirrors->misses > RUN_FOR_CLUSTERS ? CLUSTER_PAGES : 1;
}

static int fetch_from_any(struct journal *journal, uint32_t number, uint8_t *page)
{
    uint32_t count = pages_to_read(&journal->mirrors);
    uint64_t usual, slow = members_slow(journal->members, &usual);
    uint64_t left = journal->standing->mirrors & journal->standing->readable;
    FOR_EACH (seat, left & ~slow & journal->standing->online) {
        if (peek_at(journal, seat, number, page))
            return 0;
        int error = fetch_from(journal, seat, number, count, page, PAGE_PATIENCE + 8 * usual);
        if (!error)
            return 0;
        /* The fault may lie in a neighbour. */
        if (error != JOB_UNFINISHED && !is_shortage(error) && count == 1)
            left &= ~bit(seat);
    }
    int cause = -EIO;
    FOR_EACH (seat, left) {
        int error = fetch_from(journal, seat, number, 1, page, 0);
        if (!error)
            return 0;
        cause = is_shortage(error) ? error : cause;
    }
    return cause;
}

/* A change that is half made would stop the volume if it failed, so it outwaits all that passes. */
int mirrors_fetch(void *context, uint32_t number, uint8_t *page)
{
    struct journal *journal = context;
    const struct meta *meta = journal->meta;
    bool half_made =
        meta && (meta_is_writing(meta) || meta_changes(meta) != journal->changes_at_begin);
    uint64_t since = 0, patience = half_made ? UINT64_MAX : journal->config->hang_time;
    int error;
    do {
        error = fetch_from_any(journal, number, page);
        if (error == -EIO && half_made)
            error = mirrors_recall(journal, number, page);
    } while (shortage_wait(error, &since, patience));
    return error;
}
