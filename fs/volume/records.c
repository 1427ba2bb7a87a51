/* Sees to the history, the dossiers, the pauses and the date of the next scrub. */
#include "fs/volume/records.h"

#include "meta/meta.h"

void records_load(struct volume *volume)
{
    uint64_t made = 0;
    int error;
    dossiers_load(&volume->dossiers, volume->members, volume->journal);
    JOURNAL_QUERY(error, volume->journal, meta_setting_get(meta, META_MADE, &made));
    volume->made = error ? 0 : made;
}

static void store_date(struct volume *volume)
{
    struct meta *meta;
    uint64_t now = (uint64_t)time(NULL);
    if (journal_begin(volume->journal, ACCESS_FREE, &meta))
        return;
    journal_attempt(volume->journal);
    if (!journal_finish(volume->journal, meta_setting_put(meta, META_MADE, now)))
        volume->made = now;
}

uint64_t records_scrub_due(struct volume *volume)
{
    uint64_t last = healing_last_scrub(volume->healing).ended, interval = volume->scrub_seconds;
    last = last ? last : volume->made;
    return last && interval ? least(last, INT64_MAX / 2) + interval : 0;
}

bool records_scrub_is_overdue(struct volume *volume)
{
    uint64_t due = records_scrub_due(volume);
    return due && (uint64_t)time(NULL) > due && !healing_is_running(volume->healing, TASK_SCRUB);
}

void records_store(struct volume *volume)
{
    bool overdue = records_scrub_is_overdue(volume);
    if (overdue && !volume->overdue_announced)
        event_send(&members_config(volume->members)->events, EVENT_SCRUB_OVERDUE, NULL,
                   "run clrgc scrub");
    volume->overdue_announced = overdue;
    if (!members_writable(volume->members))
        return;
    if (!volume->made)
        store_date(volume);
    logbook_store(&volume->logbook, volume->journal);
    dossiers_store(&volume->dossiers);
    healing_store_pauses(volume->healing);
}

void volume_record(struct volume *volume, const char *command, const char *arguments)
{
    logbook_note(&volume->logbook, command, arguments);
    wakeup_ring(volume->files_upkeep.wakeup);
}

int volume_history(struct volume *volume, volume_history_fn *visit, void *context)
{
    return logbook_list(&volume->logbook, volume->journal, visit, context);
}
