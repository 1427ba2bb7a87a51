/* Decides when a snapshot is due, and which ones are kept. Periods are those of UTC. */

#include "fs/files/snapshot_set.h"

#define NAME_PREFIX "auto-"
#define COUNT_BITS 16
#define HOUR ((uint64_t)60 * 60)
#define DAY (24 * HOUR)
#define DAYS_AFTER_MONDAY 3 /* was the first of 1970 */
#define SECONDS_TO_RETRY 60

_Static_assert(PERIODS *SCHEDULE_MAX_KEPT < SNAPSHOTS_MAX, "a schedule leaves room for others");

static unsigned kept_in(uint64_t schedule, enum period period)
{
    return schedule >> period * COUNT_BITS & ((1U << COUNT_BITS) - 1);
}

static uint64_t period_of(enum period period, uint64_t time)
{
    struct tm parts = {0};
    if (period != PERIOD_MONTH)
        return period == PERIOD_HOUR  ? time / HOUR
               : period == PERIOD_DAY ? time / DAY
                                      : (time / DAY + DAYS_AFTER_MONDAY) / 7;
    gmtime_r(&(time_t){(time_t)time}, &parts);
    return (uint64_t)parts.tm_year * 12 + (uint64_t)parts.tm_mon;
}

/* The scheduled one before that id; its id is 0 if there is none. */
static int scheduled_before(struct files *files, uint64_t id, struct snapshot *snapshot)
{
    int error;
    do {
        JOURNAL_QUERY(error, files->journal, snapshot_before(meta, id, snapshot));
        id = error ? 0 : snapshot->id;
    } while (!error && !snapshot->scheduled);
    if (error)
        *snapshot = (struct snapshot){0};
    return error == -ENOENT ? 0 : error;
}

static bool opens_period(enum period period, uint64_t time, uint64_t earlier)
{
    return !earlier || period_of(period, time) != period_of(period, earlier);
}

/* From the newest back. */
static int prune(struct files *files)
{
    struct snapshots *snapshots = &files->snapshots;
    struct snapshot snapshot, earlier;
    unsigned found[PERIODS] = {0};
    int error = scheduled_before(files, INT64_MAX, &snapshot);
    snapshots->last_scheduled = snapshot.taken;
    for (; !error && snapshot.id; snapshot = earlier) {
        bool kept = false;
        error = scheduled_before(files, snapshot.id, &earlier);
        for (enum period period = 0; period < PERIODS; period++)
            kept |= opens_period(period, snapshot.taken, earlier.taken) &&
                    found[period]++ < kept_in(snapshots->schedule, period);
        if (!error && !kept)
            error = snapshot_set_remove(files, snapshot.name);
    }
    return error;
}

/* With no schedule, those that an earlier one took stay. */
static int plan(struct files *files)
{
    int error;
    JOURNAL_QUERY(error, files->journal,
                  meta_setting_get(meta, META_SCHEDULE, &files->snapshots.schedule));
    return error || !files->snapshots.schedule ? error : prune(files);
}

static bool is_due(struct files *files, uint64_t now)
{
    const struct snapshots *snapshots = &files->snapshots;
    bool due = false;
    for (enum period period = 0; period < PERIODS; period++)
        due |= kept_in(snapshots->schedule, period) &&
               opens_period(period, now, snapshots->last_scheduled);
    if (!due)
        return false;
    due = meta_era(journal_lock(files->journal))->altered;
    journal_unlock(files->journal);
    return due;
}

static int take(struct files *files, uint64_t now)
{
    struct snapshot snapshot = {.scheduled = true};
    snapshot_set_date(&snapshot, NAME_PREFIX, now);
    int error = snapshot_set_add(files, &snapshot, 0);
    return error ? error : prune(files);
}

static void follow(struct files *files, uint64_t now)
{
    struct snapshots *snapshots = &files->snapshots;
    if (snapshots->retry_at > now && snapshots->retry_at - now <= SECONDS_TO_RETRY)
        return;
    int error = snapshots->planned ? 0 : plan(files);
    if (!error && is_due(files, now))
        error = take(files, now);
    snapshots->planned = !error;
    snapshots->retry_at = error ? now + SECONDS_TO_RETRY : 0;
    snapshots->schedule_error = error;
}

void snapshots_follow_schedule(struct files *files, uint64_t seconds_since_1970)
{
    snapshot_set_lock(files);
    if (members_writable(files->members))
        follow(files, seconds_since_1970);
    snapshot_set_unlock(files);
}

int snapshots_get_schedule(struct files *files, struct schedule *schedule)
{
    uint64_t stored;
    int error;
    JOURNAL_QUERY(error, files->journal, meta_setting_get(meta, META_SCHEDULE, &stored));
    for (enum period period = 0; period < PERIODS; period++)
        schedule->kept[period] = kept_in(stored, period);
    return error;
}

static int try_store(struct files *files, uint64_t stored)
{
    struct meta *meta;
    int error = access_begin_own(files, ACCESS_FREE, &meta);
    return error ? error : access_end(files, meta_setting_put(meta, META_SCHEDULE, stored));
}

int snapshots_set_schedule(struct files *files, const struct schedule *schedule)
{
    uint64_t stored = 0;
    for (enum period period = 0; period < PERIODS; period++) {
        if (schedule->kept[period] > SCHEDULE_MAX_KEPT)
            return -EINVAL;
        stored |= (uint64_t)schedule->kept[period] << period * COUNT_BITS;
    }
    int error;
    snapshot_set_lock(files);
    RETRY(error, try_store(files, stored));
    files->snapshots.planned = false;
    files->snapshots.retry_at = 0;
    snapshot_set_unlock(files);
    wakeup_ring(&files->snapshots.wakeup);
    return error ? error : journal_commit(files->journal);
}
