/* Reads a page from whichever mirror's path has it first. */
#include "fs/journal/recall.h"

#include <string.h>

#include "meta/record.h"

#define PAUSE (10 * MILLISECOND)

struct recall {
    struct job job;
    uint64_t key, stored_sequence, deadline;
    uint32_t number;
    uint8_t page[PAGE_BYTES];
};

static int read_page(struct recall *recall, int file, uint32_t number)
{
    int error = io_read_all(recall->job.disk->io, file, recall->page, PAGE_BYTES,
                            (uint64_t)(number - 1) * PAGE_BYTES);
    return error ? error : page_check(recall->key, number, recall->page) ? 0 : -EBADMSG;
}

/* No label vouches for the file, so it must have our last checkpoint, and the page no later one. */
static int read_current(struct recall *recall, int file)
{
    int error = read_page(recall, file, 1);
    if (!error && page_sequence(recall->page) < recall->stored_sequence)
        error = -EBADMSG;
    if (!error)
        error = read_page(recall, file, recall->number);
    return !error && page_sequence(recall->page) > recall->stored_sequence ? -EBADMSG : error;
}

static int read_by_path(struct recall *recall)
{
    struct io *io = recall->job.disk->io;
    struct io_place place;
    int root = io->attach(io, recall->job.disk->path, &place);
    if (root < 0)
        return root;
    int file = io->open(io, root, MEMBER_DATABASE, IO_READ);
    int error = file < 0 ? file : read_current(recall, file);
    if (file >= 0)
        io->close(io, file);
    io->close(io, root);
    return error;
}

static int recall_run(struct job *job)
{
    struct recall *recall = (struct recall *)job;
    int error;
    while (io_means_absent(error = read_by_path(recall)) && clock_now() < recall->deadline &&
           job_proceed(job))
        clock_sleep(PAUSE);
    return error;
}

/* JOB_UNFINISHED while there is hope. */
static int collect(struct batch *batch, uint8_t *page)
{
    int outcome = -EIO;
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        int result = job_result(job);
        if (!result) {
            memcpy(page, ((const struct recall *)job)->page, PAGE_BYTES);
            return 0;
        }
        if (is_shortage(result) || (result == JOB_UNFINISHED && !is_shortage(outcome)))
            outcome = result;
    }
    return outcome;
}

int mirrors_recall(struct journal *journal, uint32_t number, uint8_t *page)
{
    struct batch *batch = batch_new();
    struct disks disks;
    int error = members_disks_by_path(journal->members, journal->standing->mirrors, &disks);
    FOR_EACH (seat, disks.seats) {
        struct recall *recall = batch_add(batch, disks.of[seat], sizeof *recall, recall_run);
        if (!recall)
            break;
        recall->key = members_key(journal->members);
        recall->stored_sequence = journal->mirrors.stored_sequence;
        recall->deadline = clock_now() + journal->config->hang_time;
        recall->number = number;
    }
    if (!error && !(error = batch_start(batch)))
        while ((error = collect(batch, page)) == JOB_UNFINISHED)
            clock_sleep(PAUSE);
    batch_release(batch);
    disks_retire(&disks);
    return error;
}
