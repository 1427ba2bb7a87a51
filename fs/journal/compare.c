/* Reads the mirrors side by side, a chunk at a time. */
#include "fs/journal/compare.h"

#include <string.h>

#include "fs/journal/mirror_io.h"
#include "fs/journal/mirrors.h"
#include "fs/journal/trail.h"

struct chunk {
    uint32_t first, count;
    uint64_t seats;        /* whose copies were read */
    struct buffer *copies; /* the best pages, then those of each mirror in the order of seats */
};

static uint8_t *copy_of(const struct chunk *chunk, unsigned slot, uint32_t index)
{
    return chunk->copies->bytes + ((size_t)slot * chunk->count + index) * PAGE_BYTES;
}

static unsigned slot_of(const struct chunk *chunk, unsigned seat)
{
    return 1 + count_of(chunk->seats & (bit(seat) - 1));
}

/* A copy that cannot be read stays zero, and so counts as damaged. */
static int read_chunk(struct journal *journal, struct chunk *chunk)
{
    size_t size = (size_t)(count_of(chunk->seats) + 1) * chunk->count * PAGE_BYTES;
    chunk->copies = buffer_new(size);
    if (!chunk->copies)
        return -ENOMEM;
    memset(chunk->copies->bytes, 0, size);
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, chunk->copies);
    members_disks_to_read(journal->members, chunk->seats, &disks);
    FOR_EACH (seat, chunk->seats)
        job_for_seat(mirror_read_add(batch, disks.of[seat], chunk->first, chunk->count,
                                     copy_of(chunk, slot_of(chunk, seat), 0)),
                     seat);
    disks_release(&disks);
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); job && error != -ENOMEM; job = job->next) {
        int result = job_result(job) == -ESTALE ? 0 : members_judge_read(journal->members, job);
        if (result && result != -EIO)
            error = -EAGAIN;
    }
    batch_release(batch);
    return error;
}

/* Of the good copies the latest wins, since a disk may have dropped a write. */
static bool choose_page(struct journal *journal, const struct chunk *chunk, uint32_t index)
{
    const uint8_t *best = NULL;
    FOR_EACH (seat, chunk->seats) {
        const uint8_t *page = copy_of(chunk, slot_of(chunk, seat), index);
        if ((!best || page_sequence(page) > page_sequence(best)) &&
            page_check(members_key(journal->members), chunk->first + index, page))
            best = page;
    }
    if (best)
        memcpy(copy_of(chunk, 0, index), best, PAGE_BYTES);
    return best;
}

static int compare_chunk(struct journal *journal, struct chunk *chunk, bool mend, uint64_t *faulty,
                         uint64_t *lost_pages)
{
    bool good[MIRROR_MAX_PATCH], wrong[MIRROR_MAX_PATCH] = {0};
    bool logged[MIRROR_MAX_PATCH];
    journal_lock(journal);
    for (uint32_t i = 0; i < chunk->count; i++)
        logged[i] = pages_is_logged(journal->pages, chunk->first + i);
    journal_unlock(journal);
    /* The next checkpoint overwrites a logged page, which the last one may have left torn. */
    for (uint32_t i = 0; i < chunk->count; i++) {
        good[i] = !logged[i] && choose_page(journal, chunk, i);
        *lost_pages += !logged[i] && !good[i];
    }
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, chunk->copies);
    members_disks_to_write(journal->members, chunk->seats | journal->mirrors.joining, &disks);
    FOR_EACH (seat, disks.seats) {
        bool joining = !has(chunk->seats, seat), any = false;
        for (uint32_t i = 0; i < chunk->count; i++) {
            wrong[i] = good[i] && (joining || memcmp(copy_of(chunk, slot_of(chunk, seat), i),
                                                     copy_of(chunk, 0, i), PAGE_BYTES) != 0);
            any |= wrong[i];
        }
        *faulty |= any && !joining ? bit(seat) : 0;
        struct mirror_patch *patch =
            any && mend
                ? mirror_patch_add(batch, disks.of[seat], chunk->first, chunk->copies->bytes)
                : NULL;
        job_for_seat(patch, seat);
        if (patch)
            memcpy(patch->marked, wrong, sizeof wrong);
    }
    disks_release(&disks);
    int error = mirrors_write(journal, batch);
    batch_release(batch);
    return error;
}

/*
 * Between chunks, commits and checkpoints go on. A joining mirror gets every checkpoint, so it is
 * whole once each chunk has been copied and one more checkpoint is done.
 */
int mirrors_compare(struct journal *journal, struct worker *mender, struct comparison *pass)
{
    const struct standing *standing = journal->standing;
    uint64_t generation = standing->generation;
    for (uint64_t stop = pass->next + journal->config->stride;
         pass->next < stop && generation == standing->generation;) {
        uint64_t start = clock_now();
        members_lock_writes(journal->members);
        int error = mender ? trail_wait(journal, TRAIL_AT_REST) : 0;
        journal_lock(journal);
        uint64_t end =
            least(pages_stored_count(journal->pages), pages_logged_count(journal->pages));
        journal_unlock(journal);
        struct chunk chunk = {
            .first = pass->next,
            .count = (uint32_t)least(less(least(end + 1, stop), pass->next), MIRROR_MAX_PATCH),
            .seats = (standing->mirrors & standing->readable) | trail_readable(journal),
        };
        if (!chunk.seats || (mender && (mender->stopping || !members_writable(journal->members))))
            error = -EAGAIN;
        if (!error && chunk.count && !(error = read_chunk(journal, &chunk)))
            error = compare_chunk(journal, &chunk, mender, &pass->faulty, &pass->lost_pages);
        bool joining = journal->mirrors.joining;
        members_unlock_writes(journal->members);
        buffer_release(chunk.copies);
        if (error || !chunk.count)
            return error;
        pass->next += chunk.count;
        if (mender && !joining)
            journal_yield(journal, mender, start);
    }
    return 1;
}
