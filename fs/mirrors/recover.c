/* Finding the last commit among mirrors that a crash, or damage, left in different states. */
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

static int replay(struct volume *volume, const struct mirror_inspection *best)
{
    volume->pages = pages_new(volume->key, best->stored_count, best->base, mirrors_fetch, volume);
    int error = volume->pages ? 0 : -ENOMEM;
    for (uint64_t at = 0; !error && at < best->tail;) {
        const uint8_t *record = (const uint8_t *)best->job.owned + at;
        error = pages_replay(volume->pages, record);
        at += record_size(record_head(record).count);
    }
    return error;
}

static void adopt(struct volume *volume, struct batch *batch, const struct mirror_inspection *best)
{
    struct mirrors *mirrors = &volume->mirrors;
    mirrors->stored_sequence = best->base;
    mirrors->common_sequence = least(volume->roster.label.sequence, best->sequence);
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        const struct mirror_inspection *found = inspected(job);
        if (!found || found->base < best->base || found->sequence < mirrors->common_sequence) {
            mirrors->damaged |= bit(job->seat);
            roster_count_checksum_error(volume, job->seat, "its mirror of the metadata");
            continue;
        }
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

int mirrors_load(struct volume *volume, struct problem *why)
{
    const struct label *label = &volume->roster.label;
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_read(volume, label->mirrors & volume->roster.readable, &disks);
    FOR_EACH (seat, disks.seats)
        job_for_seat(mirror_inspect_add(batch, disks.of[seat], volume->key), seat);
    disks_release(&disks);
    int error = batch_run(batch);
    const struct mirror_inspection *best = error ? NULL : best_of(batch);
    if (!best || (best->sequence < label->sequence && !volume->options.rescue)) {
        error = explain(volume, best, why);
    } else if (replay(volume, best)) {
        error = problem_set(why, -ENOMEM, "out of memory");
    } else {
        adopt(volume, batch, best);
    }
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

void mirrors_welcome(struct volume *volume, unsigned seat, struct disk *disk)
{
    struct mirrors *mirrors = &volume->mirrors;
    mirrors->joining &= ~bit(seat);
    if (!has(mirrors->live, seat))
        return;
    const struct mirror *left = &mirrors->of[seat];
    struct batch *batch = batch_new();
    struct mirror_inspection *job = mirror_inspect_add(batch, disk, volume->key);
    const struct mirror_inspection *found = batch_run(batch) ? NULL : inspected(&job->job);
    if (found && found->base == left->base && found->sequence == left->sequence &&
        found->tail == left->tail)
        mirrors_suspect(volume);
    else
        mirrors->live &= ~bit(seat);
    batch_release(batch);
    if (!mirrors->live)
        volume_stop_writes(volume, "the last mirror of the metadata changed while it was away");
}
