/* Commits and checkpoints on the live mirrors. */
#include "fs/journal/mirrors.h"

#include "fs/journal/mirror_io.h"
#include "fs/journal/records.h"
#include "fs/journal/trail.h"

void mirrors_drop(struct journal *journal, uint64_t seats)
{
    journal->mirrors.leftovers |=
        seats & (journal->standing->mirrors | journal->standing->trailing);
    members_set_mirrors(journal->members, journal->standing->mirrors & ~seats,
                        journal->standing->trailing & ~seats);
}

int mirrors_write(struct journal *journal, struct batch *batch)
{
    struct mirrors *mirrors = &journal->mirrors;
    int error = batch_run(batch), cause = -EIO;
    if (error)
        return error;
    uint64_t failed = 0, ruined = 0;
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        int result = members_judge_write(journal->members, job, "the metadata");
        failed |= result ? bit(job->seat) : 0;
        if (!has(journal->standing->mirrors, job->seat))
            continue;
        if (result == -ESTALE) {
            ruined |= bit(job->seat);
            members_count_checksum_error(journal->members, job->seat, "its mirror of the metadata");
        }
        error = is_shortage(result) ? result : error;
        cause = result == -ENOSPC ? result : cause;
    }
    mirrors->joining &= ~failed;
    if (!error && journal->standing->mirrors & failed && !(journal->standing->mirrors & ~failed))
        error = cause;
    if (journal->standing->mirrors & ~ruined)
        mirrors_drop(journal, error ? ruined : failed);
    else if (ruined && !journal->standing->trailing)
        members_stop_writes(journal->members, "the metadata could not be written to any mirror");
    return error;
}

static void note_appended(struct mirrors *mirrors, struct batch *batch, uint64_t sequence)
{
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        struct mirror *mirror = &mirrors->of[job->seat];
        if (job_result(job) || !job->bytes)
            continue;
        mirror->tail += job->bytes;
        mirror->log_size = most(mirror->log_size, mirror->tail + PAGE_BYTES);
        mirror->sequence = sequence;
    }
}

static int append(struct journal *journal, struct buffer *record, bool sync_database)
{
    struct mirrors *mirrors = &journal->mirrors;
    struct record_head head = record ? record_head(record->bytes) : (struct record_head){0};
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_write(journal->members, journal->standing->mirrors, &disks);
    batch_keep(batch, record);
    FOR_EACH (seat, disks.seats) {
        const struct mirror *mirror = &mirrors->of[seat];
        const uint8_t *bytes = record && mirror->sequence < head.to ? record->bytes : NULL;
        struct mirror_append *job = mirror_append_add(batch, disks.of[seat], bytes);
        if (!job)
            continue;
        job->job.seat = seat;
        job->key = members_key(journal->members);
        job->tail = mirror->tail;
        job->sync_database = sync_database;
    }
    disks_release(&disks);
    int error = mirrors_write(journal, batch);
    note_appended(mirrors, batch, head.to);
    if (!error)
        members_set_sequence(journal->members, head.to);
    batch_release(batch);
    return error;
}

static int append_sealed(struct journal *journal)
{
    struct buffer *record;
    int error = records_make(journal, PAGES_SEALED, &record);
    if (record)
        error = append(journal, record, false);
    buffer_release(record);
    return error;
}

/*
 * One whose database file is ahead has no log of the older pages, and so could not mend them if a
 * later checkpoint tore them. A checkpoint now leaves it alone, and evens them out.
 */
static int even_out(struct journal *journal)
{
    bool uneven = false;
    FOR_EACH (seat, journal->standing->mirrors)
        uneven |= journal->mirrors.of[seat].base > journal->mirrors.stored_sequence;
    int error = uneven ? mirrors_checkpoint(journal) : 0;
    return error == -ENOSPC || error == -EAGAIN ? 0 : error;
}

static int append_somehow(struct journal *journal)
{
    int error = journal->standing->mirrors & journal->standing->online ? even_out(journal) : -EIO;
    if (!error)
        error = append_sealed(journal);
    /* On full disks, the start of the log is the one place that is sure to have room. */
    if (error == -ENOSPC && mirrors_log_length(journal) && !mirrors_checkpoint(journal))
        error = append_sealed(journal);
    return error;
}

int mirrors_append(struct journal *journal)
{
    int error = append_somehow(journal);
    if (error && !is_shortage(error) && journal->standing->trailing && !trail_promote(journal))
        error = append_somehow(journal);
    return error;
}

int mirrors_sync(struct journal *journal, struct buffer *record)
{
    return append(journal, record, true);
}

uint64_t mirrors_log_length(struct journal *journal)
{
    uint64_t length = 0, live = journal->standing->mirrors;
    FOR_EACH (seat, live)
        length = most(length, journal->mirrors.of[seat].tail);
    return length;
}

static int write_checkpoint(struct journal *journal, struct buffer *record, uint32_t stored_count)
{
    struct mirrors *mirrors = &journal->mirrors;
    struct record_head head = record_head(record->bytes);
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_write(journal->members, journal->standing->mirrors | mirrors->joining, &disks);
    batch_keep(batch, record);
    FOR_EACH (seat, disks.seats) {
        bool joining = has(mirrors->joining, seat);
        uint32_t least_count = joining ? 0 : (uint32_t)least(stored_count, head.database_count);
        /* One that finished before a crash has no log left that could mend a torn page. */
        if (joining || mirrors->of[seat].base < head.to)
            job_for_seat(mirror_checkpoint_add(batch, disks.of[seat], record->bytes, least_count),
                         seat);
    }
    disks_release(&disks);
    int error = mirrors_write(journal, batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (!job_result(job) && ((struct mirror_checkpoint *)job)->was_short)
            mirrors_suspect(journal);
    batch_release(batch);
    return error;
}

int mirrors_checkpoint(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    if (journal->standing->stopped)
        return -EIO;
    struct buffer *record;
    int error = records_make(journal, PAGES_LOGGED, &record);
    if (!record)
        return error;
    uint64_t sequence = record_head(record->bytes).to;
    /* A log that is ahead of the others must not start again. */
    FOR_EACH (seat, journal->standing->mirrors)
        error = mirrors->of[seat].sequence > sequence ? -EAGAIN : error;
    if (!error)
        error = trail_wait(journal, TRAIL_LOGGED);
    if (!error) {
        records_rebase(journal);
        error = write_checkpoint(journal, record, journal->stored_count);
    }
    buffer_release(record);
    if (error)
        return error;

    uint64_t live = journal->standing->mirrors;
    FOR_EACH (seat, live) {
        mirrors->of[seat].base = sequence;
        mirrors->of[seat].tail = 0;
    }
    mirrors->stored_at = clock_now();
    mirrors->stored_sequence = sequence;
    journal_lock(journal);
    if (pages_checkpointed(journal->pages))
        meta_break(journal->meta);
    journal_unlock(journal);
    return 0;
}

void mirrors_trim_logs(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    struct batch *batch = batch_new();
    struct disks disks;
    uint64_t trailing = mirrors->trail.step == TRAIL_IDLE ? journal->standing->trailing : 0;
    members_disks_to_write(journal->members, journal->standing->mirrors | trailing, &disks);
    FOR_EACH (seat, disks.seats) {
        struct mirror *mirror = &mirrors->of[seat];
        if (mirror->tail || mirror->log_size <= MIRROR_LOG_BALLAST)
            continue;
        mirror->log_size = MIRROR_LOG_BALLAST;
        job_for_seat(mirror_trim_add(batch, disks.of[seat], members_key(journal->members),
                                     has(trailing, seat) ? mirrors->trail.base : mirror->base),
                     seat);
    }
    disks_release(&disks);
    mirrors_write(journal, batch);
    batch_release(batch);
}
