/* Adds what the members have counted to their rows. */
#include "fs/volume/dossiers.h"

#include <string.h>

#include "fs/base/numbers.h"

_Static_assert(MEMBER_TEXT_MAX == HARDWARE_TEXT_MAX, "a row holds all that is known of a disk");

static uint64_t seats_taken(const struct dossiers *dossiers)
{
    const struct standing *standing = members_standing(dossiers->members);
    return standing->holding | standing->spared | standing->metadata;
}

void dossiers_load(struct dossiers *dossiers, struct members *members, struct journal *journal)
{
    dossiers->members = members;
    dossiers->journal = journal;
    pthread_mutex_init(&dossiers->lock, NULL);
    int error = 0;
    FOR_EACH (seat, error ? 0 : seats_taken(dossiers))
        JOURNAL_QUERY(error, journal, member_row_get(meta, seat, &dossiers->of[seat].row));
}

/* A member that was declared gone has no id, and is still the one that the seat had. */
static void bring_up_to_date(struct dossier *dossier, const struct member_report *report)
{
    struct member_row *row = &dossier->row, before = *row;
    if (report->number && report->number != row->id) {
        dossier->changed |= row->id != 0;
        dossier->counted = (struct member_counts){0};
        before = *row = (struct member_row){.id = report->number};
    }
    row->checksum_errors += less(report->counts.checksum_errors, dossier->counted.checksum_errors);
    row->io_errors += less(report->counts.io_errors, dossier->counted.io_errors);
    dossier->counted = report->counts;
    if (report->hardware.device[0]) {
        memcpy(row->device, report->hardware.device, sizeof row->device);
        memcpy(row->model, report->hardware.model, sizeof row->model);
        memcpy(row->serial, report->hardware.serial, sizeof row->serial);
    }
    dossier->changed |= memcmp(row, &before, sizeof before) != 0;
}

/* Returns whether it has changed, and with `storing` takes it that it will be stored. */
static bool look(struct dossiers *dossiers, unsigned seat, bool storing,
                 struct member_report *report, struct member_row *row)
{
    struct dossier *dossier = &dossiers->of[seat];
    pthread_mutex_lock(&dossiers->lock);
    members_report(dossiers->members, seat, report);
    bring_up_to_date(dossier, report);
    *row = dossier->row;
    bool changed = dossier->changed;
    dossier->changed &= !storing;
    pthread_mutex_unlock(&dossiers->lock);
    return changed;
}

void dossiers_report(struct dossiers *dossiers, unsigned seat, struct member_report *report,
                     struct member_row *row)
{
    look(dossiers, seat, false, report, row);
}

static int try_store(struct journal *journal, unsigned seat, const struct member_row *row)
{
    struct meta *meta;
    int error = journal_begin(journal, ACCESS_FREE, &meta);
    if (error)
        return error;
    journal_attempt(journal);
    return journal_finish(journal, member_row_put(meta, seat, row));
}

void dossiers_store(struct dossiers *dossiers)
{
    FOR_EACH (seat, seats_taken(dossiers)) {
        struct member_report report;
        struct member_row row;
        int error = 0;
        if (look(dossiers, seat, true, &report, &row))
            RETRY(error, try_store(dossiers->journal, seat, &row));
        pthread_mutex_lock(&dossiers->lock);
        dossiers->of[seat].changed |= error != 0;
        pthread_mutex_unlock(&dossiers->lock);
    }
}
