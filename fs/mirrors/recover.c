/* Finding the last commit among mirrors that a crash, or damage, left in different states. */
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/mirrors/inspect.h"
#include "fs/mirrors/mirror_io.h"
#include "fs/volume/state.h"

static const struct mirror_inspection *inspected(const struct job *job)
{
    return job_result(job) ? NULL : (const struct mirror_inspection *)job;
}

/* The furthest; among those, one whose log reaches back far enough to serve all the others. */
static const struct mirror_inspection *best_of(struct batch *batch)
{
    const struct mirror_inspection *best = NULL;
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        const struct mirror_inspection *mirror = inspected(job);
        if (mirror && (!best || mirror->sequence > best->sequence ||
                       (mirror->sequence == best->sequence && mirror->base < best->base)))
            best = mirror;
    }
    return best;
}

/* What is damaged in one log may be whole in another. */
static int replay(struct volume *volume, struct batch *batch, const struct mirror_inspection *best)
{
    struct pages *pages = volume->pages =
        pages_new(volume->key, best->stored_count, best->base, mirrors_fetch, volume);
    int error = pages ? 0 : -ENOMEM;
    for (uint64_t before = UINT64_MAX; !error && before != pages_sequence(pages);) {
        before = pages_sequence(pages);
        for (const struct job *job = batch_jobs(batch); job; job = job->next) {
            const uint8_t *record;
            for (uint64_t at = 0;
                 !error && inspected(job) &&
                 (record = mirror_next_record(inspected(job), pages_sequence(pages), &at));)
                error = pages_replay(pages, record);
        }
    }
    return error;
}

/* Whether a commit that was acknowledged is beyond these mirrors, or one that is away may know. */
static bool lacks_commits(struct volume *volume, struct batch *batch)
{
    const struct label *label = &volume->roster.label;
    uint64_t known = label->sequence;
    bool all_cut_short = true;
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        if (inspected(job)) {
            known = most(known, inspected(job)->witnessed);
            all_cut_short &= inspected(job)->log_size < MIRROR_LOG_BALLAST;
        }
    }
    return pages_sequence(volume->pages) < known ||
           (all_cut_short && label->mirrors & ~volume->roster.readable);
}

static void adopt(struct volume *volume, struct batch *batch, const struct mirror_inspection *best)
{
    struct mirrors *mirrors = &volume->mirrors;
    mirrors->stored_sequence = best->base;
    mirrors->common_sequence = least(volume->roster.label.sequence, pages_sequence(volume->pages));
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        const struct mirror_inspection *found = inspected(job);
        bool usable = found && found->base >= best->base;
        if (!usable || found->sequence < most(mirrors->common_sequence, found->witnessed)) {
            mirrors->damaged |= bit(job->seat);
            roster_count_checksum_error(volume, job->seat, "its mirror of the metadata");
        }
        if (!usable)
            continue;
        struct mirror *mirror = &mirrors->of[job->seat];
        mirror->base = found->base;
        mirror->sequence = found->sequence;
        mirror->tail = found->tail;
        mirror->log_size = found->log_size;
        mirrors->live |= bit(job->seat);
    }
}

static int explain(struct volume *volume, bool stale, struct problem *why)
{
    const struct label *label = &volume->roster.label;
    problem_set(why, 0, "%s; the mirrors are on",
                stale ? "every mirror of the metadata that is present lacks commits"
                      : "no mirror of the metadata is present and usable");
    FOR_EACH (seat, label->mirrors)
        problem_append(why, " %s (%s)", label->seats[seat].path,
                       has(volume->roster.readable, seat) ? "damaged" : "missing");
    return -EIO;
}

/* Release the batch, also after an error. */
static int inspect(struct volume *volume, uint64_t seats, struct batch **batch)
{
    struct disks disks;
    *batch = batch_new();
    roster_disks_to_read(volume, seats & volume->roster.readable, &disks);
    FOR_EACH (seat, disks.seats)
        job_for_seat(mirror_inspect_add(*batch, disks.of[seat], volume->key), seat);
    disks_release(&disks);
    int error = batch_run(*batch);
    for (const struct job *job = batch_jobs(*batch); !error && job; job = job->next)
        error = is_shortage(job_result(job)) ? job_result(job) : 0;
    return error;
}

/* For a rescue: the latest of the mirrors that were taken off the labels. Their logs may differ. */
static int inspect_dropped(struct volume *volume, struct batch **batch)
{
    batch_release(*batch);
    int error = inspect(volume, UINT64_MAX, batch);
    const struct mirror_inspection *best = error ? NULL : best_of(*batch);
    uint64_t seat = best ? bit(best->job.seat) : 0;
    batch_release(*batch);
    return inspect(volume, seat, batch);
}

int mirrors_load(struct volume *volume, struct problem *why)
{
    struct batch *batch;
    int error = inspect(volume, volume->roster.label.mirrors, &batch);
    if (!error && !best_of(batch) && volume->options.rescue)
        error = inspect_dropped(volume, &batch);
    const struct mirror_inspection *best = error ? NULL : best_of(batch);
    if (best)
        error = replay(volume, batch, best);
    if (error)
        problem_set(why, error, "the metadata could not be read: %s", strerror(-error));
    else if (!best || (lacks_commits(volume, batch) && !volume->options.rescue))
        error = explain(volume, best, why);
    else
        adopt(volume, batch, best);
    batch_release(batch);
    return error;
}

int mirrors_catch_up(struct volume *volume)
{
    struct buffer *record;
    volume_lock(volume);
    int error = mirrors_make_record(volume, PAGES_LOGGED, &record);
    volume_unlock(volume);
    /* Even with nothing to add: what a killed daemon wrote may be in the page cache alone. */
    if (!error)
        error = mirrors_sync(volume, record);
    buffer_release(record);
    if (error)
        return error;
    error = mirrors_checkpoint(volume);
    return error == -ENOSPC ? 0 : error;
}

/*
 * It may have finished a checkpoint or a record that was given up on. Unless its mark shows that
 * the record was synced, both are written again.
 */
static bool resume(struct mirror *left, const struct mirror_inspection *found)
{
    if (!found || found->base < left->base || found->base > left->sequence ||
        found->sequence - left->sequence > 1)
        return false;
    if (found->witnessed > left->sequence) {
        left->sequence = found->sequence;
        left->tail = found->tail;
    }
    left->log_size = found->log_size;
    return found->witnessed <= found->sequence;
}

int mirrors_welcome(struct volume *volume, unsigned seat, struct disk *disk)
{
    struct mirrors *mirrors = &volume->mirrors;
    mirrors->joining &= ~bit(seat);
    if (!has(mirrors->live, seat))
        return 0;
    struct batch *batch = batch_new();
    struct mirror_inspection *found = mirror_inspect_add(batch, disk, volume->key);
    int error = batch_run(batch);
    if (!error)
        error = job_result(&found->job);
    /* A mirror that could not be read may yet be the only good one. */
    bool undecided = error && error != -ESTALE &&
                     (is_shortage(error) || !(mirrors->live & volume->roster.online));
    if (!undecided && resume(&mirrors->of[seat], error ? NULL : found))
        mirrors_suspect(volume);
    else if (!undecided)
        mirrors->live &= ~bit(seat);
    batch_release(batch);
    if (!mirrors->live)
        volume_stop_writes(volume, "the last mirror of the metadata changed while it was away");
    return undecided ? error : 0;
}
