/* Sends the logged pages to the trailing mirror. */
#include "fs/journal/trail.h"

#include <string.h>

#include "fs/journal/mirror_io.h"
#include "fs/journal/records.h"

#define TICKS_TO_SEND 10

static unsigned seat_of(struct journal *journal)
{
    return next_in(journal->standing->trailing, 0);
}

static uint64_t logged_sequence(struct journal *journal)
{
    journal_lock(journal);
    uint64_t sequence = pages_sequence(journal->pages);
    journal_unlock(journal);
    return sequence;
}

void trail_clear(struct trail *trail)
{
    batch_release(trail->batch);
    buffer_release(trail->record);
    trail->batch = NULL;
    trail->record = NULL;
    trail->step = TRAIL_IDLE;
    trail->base = trail->behind_since = 0;
    trail->sequence = trail->unsent_since = 0;
    trail->busy = false;
}

static void drop(struct journal *journal)
{
    journal->mirrors.leftovers |= journal->standing->trailing;
    members_set_mirrors(journal->members, journal->standing->mirrors, 0);
    trail_clear(&journal->mirrors.trail);
}

static void add_job(struct journal *journal, struct batch *batch, struct disk *disk)
{
    const struct trail *trail = &journal->mirrors.trail;
    if (trail->step == TRAIL_APPLY) {
        mirror_checkpoint_add(batch, disk, trail->record->bytes,
                              (uint32_t)least(journal->stored_count,
                                              record_head(trail->record->bytes).database_count));
        return;
    }
    struct mirror_append *append =
        mirror_append_add(batch, disk, trail->step == TRAIL_APPEND ? trail->record->bytes : NULL);
    if (append) {
        append->key = members_key(journal->members);
        append->sync_database = trail->step == TRAIL_SYNC;
    }
}

static int start_step(struct journal *journal)
{
    struct trail *trail = &journal->mirrors.trail;
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, trail->record);
    members_disks_to_write(journal->members, journal->standing->trailing, &disks);
    add_job(journal, batch, disks.of[seat_of(journal)]);
    job_for_seat(batch_jobs(batch), seat_of(journal));
    disks_release(&disks);
    int error = batch_start(batch);
    if (error)
        batch_release(batch);
    else
        trail->batch = batch;
    return error;
}

static void note_success(struct journal *journal, const struct job *job)
{
    struct trail *trail = &journal->mirrors.trail;
    struct mirror *mirror = &journal->mirrors.of[job->seat];
    trail->sequence = trail->record ? record_head(trail->record->bytes).to : trail->base;
    mirror->log_size = most(mirror->log_size, job->bytes + PAGE_BYTES);
    if (trail->step == TRAIL_APPEND)
        trail->behind_since = trail->unsent_since;
    if (trail->step != TRAIL_APPLY) {
        trail->step = trail->record ? TRAIL_APPLY : TRAIL_IDLE;
        return;
    }
    if (((const struct mirror_checkpoint *)job)->was_short)
        mirrors_suspect(journal);
    buffer_release(trail->record);
    trail->record = NULL;
    trail->base = trail->sequence;
    trail->step = TRAIL_IDLE;
}

/* With no current mirror online it is the only hope, and is kept whatever befalls it. */
static int end_step(struct journal *journal)
{
    struct trail *trail = &journal->mirrors.trail;
    struct job *job = batch_jobs(trail->batch);
    unsigned seat = job->seat;
    int error = members_judge_write(journal->members, job, "the metadata");
    if (!error)
        note_success(journal, job);
    batch_release(trail->batch);
    trail->batch = NULL;
    if (!error || is_shortage(error))
        return error;
    if (!(journal->standing->mirrors & journal->standing->online))
        return error == -ENOSPC ? error : -EIO;
    if (error == -ESTALE)
        members_count_checksum_error(journal->members, seat, "its mirror of the metadata");
    drop(journal);
    return 0;
}

static int make_record(struct journal *journal)
{
    struct trail *trail = &journal->mirrors.trail;
    int error = records_make(journal, PAGES_LOGGED, &trail->record);
    if (error)
        return error;
    if (!trail->record) {
        drop(journal);
        return 0;
    }
    trail->step = TRAIL_APPEND;
    trail->unsent_since = 0;
    return 0;
}

static bool is_behind_for(struct journal *journal, uint64_t ticks)
{
    uint64_t since = journal->mirrors.trail.behind_since;
    return since && clock_now() - since >= ticks * journal->config->tick;
}

int trail_advance(struct journal *journal, bool hurry)
{
    struct trail *trail = &journal->mirrors.trail;
    int result = journal->standing->stopped ? -EIO : 0;
    while (!result && journal->standing->trailing) {
        if (trail->batch) {
            result = batch_wait(trail->batch, 0) ? end_step(journal) : TRAIL_BUSY;
        } else if (trail->step != TRAIL_IDLE) {
            result = start_step(journal);
        } else if (trail->sequence == logged_sequence(journal)) {
            trail->busy = false;
            trail->behind_since = trail->unsent_since = 0;
            return 0;
        } else if (hurry || is_behind_for(journal, TICKS_TO_SEND)) {
            result = make_record(journal);
        } else {
            return 0;
        }
    }
    if (!journal->standing->trailing)
        trail_clear(trail);
    return result;
}

int trail_wait(struct journal *journal, enum trail_goal goal)
{
    const struct trail *trail = &journal->mirrors.trail;
    int result;
    while ((result = trail_advance(journal, goal != TRAIL_AT_REST)) == TRAIL_BUSY) {
        if (goal == TRAIL_LOGGED && trail->sequence == logged_sequence(journal))
            return 0;
        batch_wait(trail->batch, UINT64_MAX);
    }
    return result;
}

static void note_behind(struct trail *trail)
{
    trail->busy = true;
    if (!trail->unsent_since)
        trail->unsent_since = clock_now();
    if (!trail->behind_since)
        trail->behind_since = trail->unsent_since;
}

int trail_follow(struct journal *journal)
{
    if (!journal->standing->trailing || journal->mirrors.trail.sequence == logged_sequence(journal))
        return 0;
    note_behind(&journal->mirrors.trail);
    trail_advance(journal, false);
    return is_behind_for(journal, TRAIL_MOST_TICKS) ? trail_wait(journal, TRAIL_LOGGED) : 0;
}

uint64_t trail_sequence(struct journal *journal)
{
    return journal->standing->trailing ? journal->mirrors.trail.sequence : UINT64_MAX;
}

uint64_t trail_readable(struct journal *journal)
{
    bool whole = journal->mirrors.trail.base >= journal->mirrors.stored_sequence;
    return whole ? journal->standing->trailing & journal->standing->readable : 0;
}

/* Mirrors that are out go now, for they could stand in the way of the next checkpoint. */
int trail_promote(struct journal *journal)
{
    const struct standing *standing = journal->standing;
    struct trail *trail = &journal->mirrors.trail;
    int error = trail_wait(journal, TRAIL_APPLIED);
    if (error || !standing->trailing)
        return error;
    records_rebase(journal);
    struct mirror *mirror = &journal->mirrors.of[seat_of(journal)];
    mirror->base = mirror->sequence = trail->sequence;
    mirror->tail = 0;
    members_set_mirrors(journal->members,
                        (standing->mirrors & standing->online) | standing->trailing, 0);
    trail_clear(trail);
    return members_publish(journal->members);
}

void trail_demote(struct journal *journal, unsigned seat)
{
    struct trail *trail = &journal->mirrors.trail;
    const struct mirror *mirror = &journal->mirrors.of[seat];
    if (mirror->tail || mirror->base != logged_sequence(journal))
        return;
    trail_clear(trail);
    trail->base = trail->sequence = mirror->base;
    members_set_mirrors(journal->members, journal->standing->mirrors & ~bit(seat), bit(seat));
}

/* Its log has one record at most that its database file lacks. */
static bool take_record(struct trail *trail, const struct mirror_inspection *found)
{
    const uint8_t *record = found->job.owned;
    if (!found->records_size)
        return !found->doubtful;
    if (found->tail != found->records_size || record_head(record).to != found->sequence ||
        record_head(record).size != found->records_size || record_head(record).is_patch ||
        !(trail->record = buffer_new(found->records_size)))
        return false;
    memcpy(trail->record->bytes, record, found->records_size);
    return true;
}

void trail_load(struct journal *journal, const struct mirror_inspection *found)
{
    struct trail *trail = &journal->mirrors.trail;
    if (!found || found->sequence < most(journal->mirrors.stored_sequence, found->witnessed) ||
        found->sequence > pages_sequence(journal->pages) || !take_record(trail, found)) {
        drop(journal);
        return;
    }
    journal->mirrors.of[found->job.seat].log_size = found->log_size;
    trail->base = found->base;
    trail->step = TRAIL_SYNC;
    note_behind(trail);
}

/* The step that its absence cut short can be taken again, unless it has gone back in time. */
void trail_resume(struct journal *journal, const struct mirror_inspection *found)
{
    struct trail *trail = &journal->mirrors.trail;
    batch_release(trail->batch);
    trail->batch = NULL;
    if (!found || found->sequence < most(trail->sequence, trail->base))
        drop(journal);
    else
        mirrors_suspect(journal);
}
