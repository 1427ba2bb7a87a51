/* Finding the last commit among mirrors that a crash, or damage, left in different states. */
#include "fs/journal/recover.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fs/journal/fetch.h"
#include "fs/journal/inspect.h"
#include "fs/journal/mirror_io.h"
#include "fs/journal/mirrors.h"
#include "fs/journal/records.h"
#include "fs/journal/trail.h"

#define ROOT_PAGES 16 /* the first ones, where the tables begin */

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
static int replay(struct journal *journal, struct batch *batch,
                  const struct mirror_inspection *best)
{
    struct pages *pages = journal->pages = pages_new(
        members_key(journal->members), best->stored_count, best->base, mirrors_fetch, journal);
    int error = pages ? 0 : -ENOMEM;
    for (uint64_t before = UINT64_MAX; !error && before != pages_sequence(pages);) {
        before = pages_sequence(pages);
        for (const struct job *job = batch_jobs(batch); job; job = job->next) {
            const uint8_t *record;
            for (uint64_t at = 0;
                 !error && inspected(job) &&
                 (record = mirror_next_record(inspected(job), pages_sequence(pages), &at));)
                if (record_head(record).since >= best->base)
                    error = pages_replay(pages, record);
        }
    }
    return error;
}

/* Whether a commit that was acknowledged is beyond these mirrors, or one that is away may know. */
static bool lacks_commits(struct journal *journal, struct batch *batch,
                          const struct mirror_inspection *trailing)
{
    const struct label *label = members_label(journal->members);
    /* The last commit of one that was about to become current may never have been acknowledged. */
    uint64_t known = most(label->sequence, trailing ? less(trailing->sequence, 1) : 0);
    bool all_cut_short = true;
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        if (inspected(job)) {
            known = most(known, inspected(job)->witnessed);
            all_cut_short &= inspected(job)->log_size < MIRROR_LOG_BALLAST;
        }
    }
    return pages_sequence(journal->pages) < known ||
           (all_cut_short && label->mirrors & ~journal->standing->readable);
}

/* Whether the last unmount left it sound, and nobody has touched it since. */
static bool is_untouched(struct journal *journal, const struct mirror_inspection *found)
{
    return found && found->changed > 0 &&
           found->changed <= members_label(journal->members)->seats[found->job.seat].sound.mirror;
}

static void adopt(struct journal *journal, struct batch *batch,
                  const struct mirror_inspection *best)
{
    struct mirrors *mirrors = &journal->mirrors;
    mirrors->stored_sequence = best->base;
    uint64_t live = 0, common = least(members_label(journal->members)->sequence,
                                      pages_sequence(journal->pages));
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        const struct mirror_inspection *found = inspected(job);
        bool usable = found && found->base >= best->base;
        if (!usable || found->sequence < most(common, found->witnessed)) {
            mirrors->damaged |= bit(job->seat);
            members_count_checksum_error(journal->members, job->seat, "its mirror of the metadata");
        }
        if (!is_untouched(journal, found) || mirrors->damaged)
            mirrors->unverified = true;
        if (!usable)
            continue;
        struct mirror *mirror = &mirrors->of[job->seat];
        mirror->base = found->base;
        mirror->sequence = found->sequence;
        mirror->tail = found->tail;
        mirror->log_size = found->log_size;
        live |= bit(job->seat);
    }
    members_set_mirrors(journal->members, live, journal->standing->trailing & ~live);
    members_set_sequence(journal->members, common);
}

static int explain(struct journal *journal, bool stale, bool trailing, struct problem *why)
{
    const struct label *label = members_label(journal->members);
    problem_set(why, 0, "%s; the mirrors are on",
                stale ? "every mirror of the metadata that is present lacks commits"
                      : "no mirror of the metadata is present and usable");
    FOR_EACH (seat, label->mirrors)
        problem_append(why, " %s (%s)", label->seats[seat].path,
                       has(journal->standing->readable, seat) ? "damaged" : "missing");
    if (trailing)
        problem_append(why, "; if they are gone for good, -o rescue reads the trailing mirror, and "
                            "fsck.clrgc -y adopts it");
    return -EIO;
}

/* Release the batch, also after an error. */
static int inspect(struct journal *journal, uint64_t seats, struct batch **batch)
{
    struct disks disks;
    *batch = batch_new();
    members_disks_to_read(journal->members, seats & journal->standing->readable, &disks);
    FOR_EACH (seat, disks.seats)
        job_for_seat(mirror_inspect_add(*batch, disks.of[seat], members_key(journal->members)),
                     seat);
    disks_release(&disks);
    int error = batch_run(*batch);
    for (const struct job *job = batch_jobs(*batch); !error && job; job = job->next)
        error = is_shortage(job_result(job)) ? job_result(job) : 0;
    return error;
}

/* For a rescue: the latest of the mirrors that were taken off the labels. Their logs may differ. */
static int inspect_dropped(struct journal *journal, struct batch **batch)
{
    batch_release(*batch);
    int error = inspect(journal, UINT64_MAX, batch);
    const struct mirror_inspection *best = error ? NULL : best_of(*batch);
    uint64_t seat = best ? bit(best->job.seat) : 0;
    batch_release(*batch);
    return inspect(journal, seat, batch);
}

/* A checkpoint that tore page 1 has left the other pages whole. Else an old log only hides ruin. */
static int check_roots(struct journal *journal, struct problem *why)
{
    uint8_t page[PAGE_BYTES];
    int error = 0;
    for (uint32_t number = 1; !error && number <= ROOT_PAGES; number++)
        error = pages_read(journal->pages, number, page);
    return error ? problem_set(why, error, "the metadata cannot be read from any mirror: %s",
                               is_shortage(error) ? strerror(-error) : "try -o ro")
                 : 0;
}

static void say_what_is_lost(struct journal *journal, const struct mirror_inspection *trailing)
{
    const struct label *label = members_label(journal->members);
    char date[32] = "its last update";
    time_t seconds = (time_t)(trailing->changed / (int64_t)(1000 * SECOND));
    struct tm local;
    if (seconds > 0 && localtime_r(&seconds, &local))
        strftime(date, sizeof date, "%F %T", &local);
    if (label->closed && trailing->sequence >= label->sequence)
        snprintf(
            journal->fallen_back, sizeof journal->fallen_back,
            "the metadata is that of the trailing mirror, which has all of it: no time is lost");
    else
        snprintf(journal->fallen_back, sizeof journal->fallen_back,
                 "the metadata is that of the trailing mirror, as of %s: up to %d seconds of "
                 "changes before the last mount ended are lost",
                 date, TRAIL_MOST_TICKS);
}

/* What the members hold may be later than it, so all of them are audited. */
static int fall_back(struct journal *journal, struct batch *batch)
{
    const struct mirror_inspection *trailing = best_of(batch);
    pages_free(journal->pages);
    int error = replay(journal, batch, trailing);
    if (error)
        return error;
    adopt(journal, batch, trailing);
    say_what_is_lost(journal, trailing);
    members_request_audit(journal->members, UINT64_MAX);
    return 0;
}

struct inspections {
    struct batch *current, *trailing;
};

static int load(struct journal *journal, enum journal_fallback fallback, struct inspections *found,
                struct problem *why)
{
    const struct label *label = members_label(journal->members);
    int error = inspect(journal, label->mirrors, &found->current);
    if (!error)
        error = inspect(journal, label->trailing, &found->trailing);
    const struct mirror_inspection *trailing = error ? NULL : best_of(found->trailing);
    if (!error && !best_of(found->current) && !trailing && fallback == FALLBACK_ANY)
        error = inspect_dropped(journal, &found->current);
    const struct mirror_inspection *best = error ? NULL : best_of(found->current);
    if (best)
        error = replay(journal, found->current, best);
    bool lacking = !error && (!best || lacks_commits(journal, found->current, trailing));
    bool better =
        lacking && trailing && (!best || trailing->sequence > pages_sequence(journal->pages));
    if (better && fallback != FALLBACK_NONE && !(error = fall_back(journal, found->trailing)))
        return 0;
    if (error)
        return problem_set(why, error, "the metadata could not be read: %s", strerror(-error));
    if (!best || (lacking && fallback != FALLBACK_ANY))
        return explain(journal, best, better, why);
    adopt(journal, found->current, best);
    trail_load(journal, trailing);
    if (label->trailing && !is_untouched(journal, trailing))
        journal->mirrors.unverified = true;
    return best->doubtful && !journal->config->read_only ? check_roots(journal, why) : 0;
}

int mirrors_load(struct journal *journal, enum journal_fallback fallback, struct problem *why)
{
    struct inspections found = {0};
    int error = load(journal, fallback, &found, why);
    batch_release(found.current);
    batch_release(found.trailing);
    return error;
}

/* Gives mirrors that a crash left behind the commits that the others have. */
static int catch_up(void *context)
{
    struct journal *journal = context;
    struct buffer *record;
    int error = records_make(journal, PAGES_LOGGED, &record);
    /* Even with nothing to add: what a killed daemon wrote may be in the page cache alone. */
    if (!error)
        error = mirrors_sync(journal, record);
    buffer_release(record);
    return error;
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

/* Its mirror stays live only if it lacks nothing. */
static int welcome(void *context, unsigned seat, struct disk *disk)
{
    struct journal *journal = context;
    struct mirrors *mirrors = &journal->mirrors;
    mirrors->joining &= ~bit(seat);
    bool trailing = has(journal->standing->trailing, seat);
    if (!trailing && !has(journal->standing->mirrors, seat))
        return 0;
    struct batch *batch = batch_new();
    struct mirror_inspection *found =
        mirror_inspect_add(batch, disk, members_key(journal->members));
    int error = batch_run(batch);
    if (!error)
        error = job_result(&found->job);
    /* A mirror that could not be read may yet be the only good one. */
    bool undecided =
        error && error != -ESTALE &&
        (is_shortage(error) || !(journal->standing->mirrors & journal->standing->online));
    if (!undecided && trailing)
        trail_resume(journal, error ? NULL : found);
    else if (!undecided && resume(&mirrors->of[seat], error ? NULL : found))
        mirrors_suspect(journal);
    else if (!undecided)
        mirrors_drop(journal, bit(seat));
    batch_release(batch);
    if (!journal->standing->mirrors && !journal->standing->trailing)
        members_stop_writes(journal->members,
                            "the last mirror of the metadata changed while it was away");
    return undecided ? error : 0;
}

static void check_sample(void *context, const struct mirror_sample *sample)
{
    struct journal *journal = context;
    const uint8_t *page = sample->first_page;
    uint64_t stored = journal->mirrors.stored_sequence;
    bool whole = sample->size >= 0 && page_check(members_key(journal->members), 1, page) &&
                 sample->size >= (int64_t)page_database_count(page) * PAGE_BYTES &&
                 (sample->trailing || page_sequence(page) >= stored ||
                  sample->taken_at <= journal->mirrors.stored_at);
    if (!whole)
        mirrors_suspect(journal);
}

const struct members_listener mirrors_listener = {
    .starting = catch_up, .returned = welcome, .sampled = check_sample};
