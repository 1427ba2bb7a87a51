/* Commits and checkpoints on the live mirrors. */
#include "fs/mirrors/mirrors.h"

#include "fs/base/shortage.h"
#include "fs/mirrors/mirror_io.h"
#include "fs/volume/state.h"

int mirrors_make_record(struct volume *volume, enum pages_layer layer, struct buffer **record)
{
    size_t size = pages_record_size(volume->pages, layer);
    *record = size ? buffer_new(size) : NULL;
    if (*record)
        pages_record(volume->pages, layer, (*record)->bytes);
    return size && !*record ? -ENOMEM : 0;
}

static void drop(struct volume *volume, uint64_t seats)
{
    if (!(volume->mirrors.live & seats))
        return;
    roster_edit(volume);
    volume->mirrors.live &= ~seats;
    roster_edited(volume, true);
}

int mirrors_write(struct volume *volume, struct batch *batch)
{
    struct mirrors *mirrors = &volume->mirrors;
    int error = batch_run(batch), cause = -EIO;
    if (error)
        return error;
    uint64_t failed = 0, ruined = 0;
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        int result = roster_judge_write(volume, job, "the metadata");
        failed |= result ? bit(job->seat) : 0;
        if (!has(mirrors->live, job->seat))
            continue;
        if (result == -ESTALE) {
            ruined |= bit(job->seat);
            roster_count_checksum_error(volume, job->seat, "its mirror of the metadata");
        }
        error = is_shortage(result) ? result : error;
        cause = result == -ENOSPC ? result : cause;
    }
    mirrors->joining &= ~failed;
    if (!error && mirrors->live & failed && !(mirrors->live & ~failed))
        error = cause;
    if (mirrors->live & ~ruined)
        drop(volume, error ? ruined : failed);
    else if (ruined)
        volume_stop_writes(volume, "the metadata could not be written to any mirror");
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

static int append(struct volume *volume, struct buffer *record, bool sync_database)
{
    struct mirrors *mirrors = &volume->mirrors;
    struct record_head head = record ? record_head(record->bytes) : (struct record_head){0};
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_write(volume, mirrors->live, &disks);
    batch_keep(batch, record);
    FOR_EACH (seat, disks.seats) {
        const struct mirror *mirror = &mirrors->of[seat];
        const uint8_t *bytes = record && mirror->sequence < head.to ? record->bytes : NULL;
        struct mirror_append *job = mirror_append_add(batch, disks.of[seat], bytes);
        if (!job)
            continue;
        job->job.seat = seat;
        job->key = volume->key;
        job->tail = mirror->tail;
        job->sync_database = sync_database;
    }
    disks_release(&disks);
    int error = mirrors_write(volume, batch);
    note_appended(mirrors, batch, head.to);
    if (!error)
        mirrors->common_sequence = most(mirrors->common_sequence, head.to);
    batch_release(batch);
    return error;
}

int mirrors_append(struct volume *volume, struct buffer *record)
{
    int error = append(volume, record, false);
    /* On full disks, the start of the log is the one place that is sure to have room. */
    if (error == -ENOSPC && mirrors_log_length(volume) && !mirrors_checkpoint(volume))
        error = append(volume, record, false);
    return error;
}

int mirrors_sync(struct volume *volume, struct buffer *record)
{
    return append(volume, record, true);
}

uint64_t mirrors_log_length(struct volume *volume)
{
    uint64_t length = 0, live = volume->mirrors.live;
    FOR_EACH (seat, live)
        length = most(length, volume->mirrors.of[seat].tail);
    return length;
}

static int write_checkpoint(struct volume *volume, struct buffer *record, uint32_t stored_count)
{
    struct mirrors *mirrors = &volume->mirrors;
    struct record_head head = record_head(record->bytes);
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_write(volume, mirrors->live | mirrors->joining, &disks);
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
    int error = mirrors_write(volume, batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (!job_result(job) && ((struct mirror_checkpoint *)job)->was_short)
            mirrors_suspect(volume);
    batch_release(batch);
    return error;
}

int mirrors_checkpoint(struct volume *volume)
{
    struct mirrors *mirrors = &volume->mirrors;
    if (volume->stopped)
        return -EIO;
    struct buffer *record;
    volume_lock(volume);
    uint32_t stored_count = pages_stored_count(volume->pages);
    int error = mirrors_make_record(volume, PAGES_LOGGED, &record);
    volume_unlock(volume);
    if (!record)
        return error;
    uint64_t sequence = record_head(record->bytes).to;
    /* A log that is ahead of the others must not start again. */
    FOR_EACH (seat, mirrors->live)
        error = mirrors->of[seat].sequence > sequence ? -EAGAIN : error;
    if (!error)
        error = write_checkpoint(volume, record, stored_count);
    buffer_release(record);
    if (error)
        return error;

    uint64_t live = mirrors->live;
    FOR_EACH (seat, live) {
        mirrors->of[seat].base = sequence;
        mirrors->of[seat].tail = 0;
    }
    mirrors->stored_sequence = sequence;
    volume_lock(volume);
    pages_checkpointed(volume->pages);
    volume_unlock(volume);
    return 0;
}

void mirrors_trim_logs(struct volume *volume)
{
    struct mirrors *mirrors = &volume->mirrors;
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_write(volume, mirrors->live, &disks);
    FOR_EACH (seat, disks.seats) {
        if (mirrors->of[seat].tail || mirrors->of[seat].log_size <= MIRROR_LOG_BALLAST)
            continue;
        mirrors->of[seat].log_size = MIRROR_LOG_BALLAST;
        job_for_seat(mirror_trim_add(batch, disks.of[seat], volume->key, mirrors->of[seat].base),
                     seat);
    }
    disks_release(&disks);
    mirrors_write(volume, batch);
    batch_release(batch);
}

bool mirrors_are_readable(struct volume *volume)
{
    return volume->mirrors.live & volume->roster.readable;
}

void mirrors_suspect(struct volume *volume)
{
    volume->mirrors.unverified = true;
    healer_alert(volume);
}
