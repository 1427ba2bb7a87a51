/* fsck: inspects a volume read-only, mends it with its own healing, and inspects it again. */
#include "fs/volume/check.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "fs/volume/open.h"
#include "fs/volume/status.h"
#include "meta/consistency.h"

#define MAX_MENDING_ROUNDS 100000

struct check {
    struct volume *volume;
    check_say_fn *say; /* NULL when it only counts */
    void *context;
    uint64_t faults;
    bool miscounted, rolling_back;
    bool unsound; /* the database itself is damaged, so nothing may be written on its word */
};

__attribute__((format(printf, 3, 4))) static void tell(struct check *check, uint64_t faults,
                                                       const char *format, ...)
{
    char text[2 * IO_PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    check->faults += faults;
    if (check->say)
        check->say(check->context, text);
}

static void tell_metadata(void *context, const char *finding)
{
    tell(context, 0, "metadata: %s", finding);
}

static const char *path_of(const struct check *check, unsigned seat)
{
    return members_label(check->volume->members)->seats[seat].path;
}

static int check_mirrors(struct check *check)
{
    struct volume *volume = check->volume;
    uint64_t faulty, lost_pages;
    int error = mirrors_check(volume->journal, &faulty, &lost_pages);
    const char *fallen_back = journal_fallen_back(volume->journal);
    if (fallen_back)
        tell(check, 1, "no current mirror is usable, and -y adopts the trailing one: %s",
             fallen_back);
    FOR_EACH (seat, volume->standing->holding | volume->standing->metadata) {
        struct member_report report;
        members_report(volume->members, seat, &report);
        if (report.label_was_damaged)
            tell(check, 1, "%s: its label is damaged", path_of(check, seat));
    }
    FOR_EACH (seat, faulty)
        tell(check, 1, "%s: its mirror of the metadata is damaged or out of date",
             path_of(check, seat));
    if (lost_pages)
        tell(check, 1, "%" PRIu64 " pages of the metadata are bad on every mirror", lost_pages);
    return error;
}

static void check_metadata(struct check *check)
{
    struct volume *volume = check->volume;
    struct meta *meta = journal_lock(volume->journal);
    int64_t faults = consistency_check_structure(meta, tell_metadata, check);
    check->unsound = faults || volume->partly_loaded;
    if ((check->rolling_back = meta_era(meta)->rollback_to))
        tell(check, 0,
             "a rollback is unfinished, and the live files cannot be checked until -y or a write "
             "mount ends it");
    if (!faults)
        faults = consistency_check(meta, tell_metadata, check);
    journal_unlock(volume->journal);
    int64_t miscounted = check->unsound || faults < 0 ? 0 : stripes_check_ledger(volume->stripes);
    if (miscounted > 0)
        tell(check, 1, "metadata: the totals or lists of the stripes disagree with their rows");
    check->miscounted = miscounted > 0;
    faults = miscounted < 0 ? miscounted : faults;
    if (faults < 0 || volume->partly_loaded) {
        tell(check, 1, "metadata: it has rows that make no sense");
        check->unsound = true;
    }
    check->faults += faults > 0 ? (uint64_t)faults : 0;
}

static int check_reach(void *context, const struct stripe *stripe)
{
    struct volume *volume = ((struct check *)context)->volume;
    uint64_t end;
    struct meta *meta = journal_lock(volume->journal);
    int error = stripe_reach(meta, stripe->id, &end);
    journal_unlock(volume->journal);
    if (!error && end > coder_capacity(stripe_coder(volume->stripes, stripe), stripe->subchunk))
        tell(context, 1, "metadata: stripe %" PRIu64 " has extents past its end", stripe->id);
    return error;
}

/* A bad shard may be mostly good, so only trying tells whether a stripe is beyond repair. */
static int check_recoverable(void *context, const struct stripe *stripe)
{
    struct volume *volume = context;
    if (stripe->damaged || !stripe_coder(volume->stripes, stripe) ||
        count_of(stripe_lost(volume->standing, stripe)) <= stripe->n - stripe->k)
        return 0;
    struct node_reader reader;
    int error = 0;
    if (!stripe->bad || !node_reader_open(&reader, volume->stripes, stripe, stripe->bad, false))
        return 0;
    while (!error && reader.to < stripe->subchunk) {
        struct buffer *buffer;
        error = node_reader_next(&reader, &buffer);
        buffer_release(buffer);
    }
    node_reader_close(&reader);
    if (error == -ENODATA)
        stripe_report_loss(volume->stripes, stripe);
    return 0;
}

static int check_shards(struct check *check)
{
    struct volume *volume = check->volume;
    struct audit_findings findings;
    struct status *status;
    uint64_t next = 0;
    int error = stripes_walk(volume->stripes, STRIPES_BY_ID, &next, check_reach, check);
    if (!error)
        error = healing_audit(volume->healing, volume->standing->online, &findings);
    next = 0;
    if (!error)
        error = stripes_walk(volume->stripes, STRIPES_BY_ID, &next, check_recoverable, volume);
    if (!error)
        error = status_take(volume, &status);
    if (error)
        return error;
    struct stripe_totals totals;
    stripes_totals(volume->stripes, &totals);
    FOR_EACH (seat, volume->standing->online) {
        if (totals.bad[seat])
            tell(check, totals.bad[seat], "%s: %" PRIu64 " shards are missing or bad",
                 path_of(check, seat), totals.bad[seat]);
        if (findings.orphans[seat])
            tell(check, 0,
                 "%s: %" PRIu64 " orphan shards, which do no harm and go at the next write mount",
                 path_of(check, seat), findings.orphans[seat]);
    }
    if (totals.damaged)
        tell(check, totals.damaged, "%" PRIu64 " stripes are beyond repair", totals.damaged);
    for (size_t i = 0; i < status->damaged_count; i++)
        tell(check, 0, "damaged file: %s", status->damaged[i]);
    status_free(status);
    return 0;
}

/* Always read-only: what the audit marks stays in memory. */
static int inspect(const struct volume_options *given, struct check *check, unsigned *missing,
                   struct problem *why)
{
    struct volume_options options = *given;
    options.read_only = true;
    int error;
    struct volume *volume = check->volume = volume_load(&options, &error, why);
    if (!volume)
        return error;
    uint64_t out =
        (volume->standing->holding | volume->standing->metadata) & ~volume->standing->online;
    *missing = count_of(out);
    if (*volume_rivals(volume))
        tell(check, 0, "%s", volume_rivals(volume));
    FOR_EACH (seat, out)
        tell(check, 0, "%s: the member is missing", path_of(check, seat));
    error = check_mirrors(check);
    if (!error)
        check_metadata(check);
    if (!error && !check->unsound)
        error = check_shards(check);
    volume_free(volume);
    return error ? problem_set(why, error, "a member could not be read: %s", strerror(-error)) : 0;
}

static int mend_rows(struct volume *volume)
{
    int result = 1;
    for (int round = 0; result > 0 && round < MAX_MENDING_ROUNDS; round++) {
        struct meta *meta;
        result = journal_begin(volume->journal, ACCESS_FREE, &meta);
        if (!result)
            result = journal_end(volume->journal, consistency_mend(meta));
    }
    return error_of(result);
}

static int mend_metadata(struct volume *volume, const struct check *found)
{
    int error = journal_fallen_back(volume->journal) ? files_skip_lost_inodes(volume->files) : 0;
    if (!error && found->miscounted)
        error = stripes_rebuild_ledger(volume->stripes);
    if (!error)
        error = mend_rows(volume);
    while (!error && snapshots_finish_some(volume->files))
        continue;
    if (!error && found->rolling_back)
        error = mend_rows(volume);
    return error ? error : volume_commit(volume);
}

/* With the volume's own healing, run here instead of in threads. */
static int mend(const struct volume_options *given, const struct check *found, struct problem *why)
{
    struct volume_options options = *given;
    options.auto_replace = false;
    int error;
    struct volume *volume = volume_load(&options, &error, why);
    if (!volume)
        return error;
    members_start(volume->members);
    members_request_audit(volume->members, UINT64_MAX);
    mirrors_suspect(volume->journal);
    if (members_writable(volume->members) && !mend_metadata(volume, found))
        healing_run(volume->healing);
    volume_close(volume);
    return 0;
}

int check_volume(const struct volume_options *options, check_say_fn *say, void *context,
                 struct check_report *report, struct problem *why)
{
    struct check before = {.say = say, .context = context}, after = {0};
    *report = (struct check_report){0};
    int error = inspect(options, &before, &report->missing_members, why);
    report->found = report->left = before.faults;
    if (error || options->read_only || before.unsound)
        return error;
    error = mend(options, &before, why);
    if (!error && (before.faults || before.rolling_back))
        error = inspect(options, &after, &report->missing_members, why);
    if (!error)
        report->left = after.faults;
    return error;
}
