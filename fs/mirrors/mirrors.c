/* Commits and checkpoints on the live mirrors. */
#include "fs/mirrors/mirrors.h"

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

int mirrors_write(struct volume *volume, struct batch *batch)
{
    struct mirrors *mirrors = &volume->mirrors;
    int error = batch_run(batch);
    if (error)
        return error;
    uint64_t failed = 0;
    bool uncertain = false;
    for (struct job *job = batch_jobs(batch); job; job = job->next) {
        int result = roster_judge_write(volume, job, "the metadata");
        if (result)
            failed |= bit(job->seat);
        if (result == -ESTALE && has(mirrors->live, job->seat))
            roster_count_checksum_error(volume, job->seat, "its mirror of the metadata");
        uncertain |= result && result != -ENOSPC && job->disk && has(mirrors->live, job->seat);
    }
    mirrors->joining &= ~failed;
    if (!(mirrors->live & failed))
        return 0;
    if (mirrors->live & ~failed) {
        roster_edit(volume);
        mirrors->live &= ~failed;
        roster_edited(volume, true);
        return 0;
    }
    if (!uncertain)
        return mirrors->live & volume->roster.online ? -ENOSPC : -EIO;
    volume_stop_writes(volume, "the metadata could not be written to any mirror");
    return -EIO;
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
        job_for_seat(mirror_append_add(batch, disks.of[seat], bytes, mirror->tail, sync_database),
                     seat);
    }
    disks_release(&disks);
    int error = mirrors_write(volume, batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next) {
        struct mirror *mirror = &mirrors->of[job->seat];
        if (!has(mirrors->live, job->seat))
            continue;
        mirror->tail += job->bytes;
        mirror->log_size = most(mirror->log_size, mirror->tail);
        mirror->sequence = most(mirror->sequence, head.to);
        mirrors->common_sequence = mirror->sequence;
    }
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
        job_for_seat(mirror_trim_add(batch, disks.of[seat]), seat);
    }
    disks_release(&disks);
    mirrors_write(volume, batch);
    batch_release(batch);
}

void mirrors_suspect(struct volume *volume)
{
    volume->mirrors.unverified = true;
    healer_alert(volume);
}
