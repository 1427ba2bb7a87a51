/* Reads the pages that SQLite's cache lacks. */
#include "fs/journal/fetch.h"

#include <string.h>

#include "fs/journal/mirror_io.h"
#include "fs/journal/recall.h"
#include "fs/journal/trail.h"

#define PAGE_PATIENCE (100 * MILLISECOND)

/* The page that this thread's last attempt lacked. */
static _Thread_local struct miss {
    uint32_t number;
    struct arrival plan;
    uint64_t stored_sequence;
} miss;

/* On success it has a buffer, in which that page is good. */
static int fetch_from(struct journal *journal, unsigned seat, uint32_t number,
                      struct arrival *arrival, uint64_t patience)
{
    size_t size = (size_t)arrival->count * PAGE_BYTES;
    struct buffer *buffer = buffer_new(size);
    if (!buffer)
        return -ENOMEM;
    memset(buffer->bytes, 0, size);
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_read(journal->members, bit(seat), &disks);
    batch_keep(batch, buffer);
    struct job *job =
        mirror_read_add(batch, disks.of[seat], arrival->first, arrival->count, buffer->bytes);
    job_for_seat(job, seat);
    disks_release(&disks);
    int error = patience ? batch_run_hedged(batch, patience) : batch_run(batch);
    if (!error)
        error = job_result(job) == -ESTALE ? -EBADMSG : members_judge_read(journal->members, job);
    if (!error && !page_check(members_key(journal->members), number,
                              buffer->bytes + (size_t)(number - arrival->first) * PAGE_BYTES))
        error = -EBADMSG;
    if (!error)
        arrival->pages = buffer_hold(buffer);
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

/* The mirrors to ask first, or with `next` second: a metadata member spares the others a seek. */
static uint64_t favourites(struct journal *journal, bool next, uint64_t *usual)
{
    const struct standing *standing = journal->standing;
    uint64_t seats = standing->mirrors & standing->online & ~members_slow(journal->members, usual);
    return seats & (next ? ~standing->metadata : standing->metadata);
}

static bool peek_at_any(struct journal *journal, uint32_t number, uint8_t *page)
{
    uint64_t usual, seats = favourites(journal, false, &usual);
    seats = seats ? seats : favourites(journal, true, &usual);
    return seats && peek_at(journal, next_in(seats, 0), number, page);
}

static int fetch_from_any(struct journal *journal, uint32_t number, struct arrival *arrival)
{
    uint64_t usual, left = journal->standing->mirrors & journal->standing->readable;
    for (int next = 0; next < 2; next++) {
        uint64_t seats = favourites(journal, next, &usual);
        FOR_EACH (seat, seats) {
            int error = fetch_from(journal, seat, number, arrival, PAGE_PATIENCE + 8 * usual);
            if (!error)
                return 0;
            /* The fault may lie in a neighbour. */
            if (error != JOB_UNFINISHED && !is_shortage(error) && arrival->count == 1)
                left &= ~bit(seat);
        }
    }
    int cause = -EIO;
    *arrival = (struct arrival){number, 1, NULL};
    for (int last = 0; last < 2; last++, left = trail_readable(journal)) {
        FOR_EACH (seat, left) {
            int error = fetch_from(journal, seat, number, arrival, 0);
            if (!error)
                return 0;
            cause = is_shortage(error) ? error : cause;
        }
    }
    return cause;
}

/* A change that is half made would stop the volume if it failed, so it outwaits all that passes. */
static int fetch_with_lock(struct journal *journal, uint32_t number, struct arrival arrival,
                           uint8_t *page)
{
    const struct meta *meta = journal->meta;
    bool half_made =
        meta && (meta_is_writing(meta) || meta_changes(meta) != journal->changes_at_begin);
    uint64_t since = 0, patience = half_made ? UINT64_MAX : journal->config->hang_time;
    int error;
    do {
        error = fetch_from_any(journal, number, &arrival);
        if (error == -EIO && half_made)
            error = mirrors_recall(journal, number, page);
    } while (shortage_wait(error, &since, patience));
    if (arrival.pages) {
        arrival_read(&arrival, members_key(journal->members), number, page);
        arrivals_add(&journal->arrivals, arrival);
    }
    return error;
}

int mirrors_fetch(void *context, uint32_t number, uint8_t *page)
{
    struct journal *journal = context;
    struct arrivals *arrivals = &journal->arrivals;
    arrivals_review(arrivals, pages_stored_sequence(journal->pages));
    if (arrivals_read(arrivals, members_key(journal->members), number, page) ||
        peek_at_any(journal, number, page))
        return 0;
    struct arrival plan = arrivals_plan(arrivals, number);
    if (!journal->meta || !meta_give_up(journal->meta))
        return fetch_with_lock(journal, number, plan, page);
    miss = (struct miss){number, plan, arrivals->stored_sequence};
    return JOURNAL_AGAIN;
}

int journal_await(struct journal *journal, int result)
{
    if (result != JOURNAL_AGAIN)
        return result;
    struct arrival arrival = miss.plan;
    int error;
    for (uint64_t since = 0; shortage_wait(error = fetch_from_any(journal, miss.number, &arrival),
                             &since, journal->config->hang_time);)
        continue;
    journal_lock(journal);
    arrivals_review(&journal->arrivals, pages_stored_sequence(journal->pages));
    /* Then a checkpoint may have been writing it. */
    bool outdated = journal->arrivals.stored_sequence != miss.stored_sequence ||
                    pages_is_logged(journal->pages, miss.number);
    if (!error && !outdated)
        arrivals_add(&journal->arrivals, arrival);
    else
        buffer_release(arrival.pages);
    journal_unlock(journal);
    return error && !outdated ? -EIO : JOURNAL_AGAIN;
}

int journal_finish(struct journal *journal, int result)
{
    return journal_await(journal, journal_end(journal, result));
}
