/* Counts what snapshots hold. */
#include <stdlib.h>
#include <string.h>

#include "fs/files/snapshot_set.h"

#define EXTENTS_AT_ONCE 64

/* Goes along the stripes, through the extents that only one snapshot sees. */
struct sweep {
    struct journal *journal;
    uint64_t stripe, at;
    uint64_t bytes;
    uint64_t depth; /* how many of them use the byte at `at` */
    size_t count, room;
    struct ending {
        uint64_t position, extents;
    } * endings; /* of those, descending */
};

static int advance(struct sweep *sweep, uint64_t to)
{
    while (sweep->count && sweep->at < to) {
        const struct ending *next = &sweep->endings[sweep->count - 1];
        uint64_t end = least(next->position, to), bytes;
        int error;
        JOURNAL_QUERY(
            error, sweep->journal,
            share_bytes_within(meta, sweep->stripe, sweep->at, end, sweep->depth, &bytes));
        if (error)
            return error;
        sweep->bytes += bytes;
        sweep->at = end;
        if (end == next->position) {
            sweep->depth -= next->extents;
            sweep->count--;
        }
    }
    return 0;
}

static int take_in(struct sweep *sweep, const struct extent *extent)
{
    int error = advance(sweep, extent->stripe == sweep->stripe ? extent->position : UINT64_MAX);
    if (error)
        return error;
    if (sweep->count == sweep->room) {
        struct ending *larger = realloc(sweep->endings, (2 * sweep->room + 8) * sizeof *larger);
        if (!larger)
            return -ENOMEM;
        sweep->endings = larger;
        sweep->room = 2 * sweep->room + 8;
    }
    sweep->stripe = extent->stripe;
    sweep->at = extent->position;
    sweep->depth++;
    uint64_t end = extent_stored_end(extent);
    struct ending *place = sweep->endings, *last = place + sweep->count;
    while (place < last && place->position > end)
        place++;
    if (place == last || place->position != end) {
        memmove(place + 1, place, (size_t)(last - place) * sizeof *place);
        *place = (struct ending){end, 0};
        sweep->count++;
    }
    place->extents++;
    return 0;
}

/* Its own extents were kept until it, and born too late for the one before. */
static int count_own(struct journal *journal, uint64_t id, uint64_t before, uint64_t *bytes)
{
    struct sweep sweep = {.journal = journal};
    struct extent extents[EXTENTS_AT_ONCE], after = {.until = id};
    int error = 0;
    for (int count = EXTENTS_AT_ONCE; !error && count == EXTENTS_AT_ONCE;) {
        JOURNAL_QUERY(count, journal, extent_list_ending(meta, &after, extents, EXTENTS_AT_ONCE));
        error = error_of(count);
        for (int i = 0; !error && i < count; i++) {
            after = extents[i];
            error = after.born >= before ? take_in(&sweep, &after) : 0;
        }
    }
    if (!error)
        error = advance(&sweep, UINT64_MAX);
    free(sweep.endings);
    *bytes = sweep.bytes;
    return error;
}

int snapshots_next(struct files *files, uint64_t after, struct snapshot_info *info)
{
    struct snapshot snapshot, before = {0};
    int error;
    JOURNAL_QUERY(error, files->journal, snapshot_after(meta, after, &snapshot));
    if (error)
        return error;
    *info = (struct snapshot_info){snapshot.id, snapshot.taken, .scheduled = snapshot.scheduled};
    memcpy(info->name, snapshot.name, sizeof info->name);
    JOURNAL_QUERY(error, files->journal, snapshot_before(meta, snapshot.id, &before));
    return error && error != -ENOENT
               ? error
               : count_own(files->journal, snapshot.id, before.id, &info->own_bytes);
}

static int read_totals(struct meta *meta, struct snapshot_totals *totals)
{
    int error = snapshot_count(meta, &totals->count, &totals->deleting);
    totals->rolling_back = meta_era(meta)->rollback_to;
    if (error || !(totals->count + totals->deleting))
        return error;
    error = entry_find(meta, INODE_ROOT, FILES_SNAPSHOTS_NAME, &(uint64_t){0});
    totals->hidden = !error;
    return error && error != -ENOENT ? error
                                     : meta_setting_get(meta, META_PAST_BYTES, &totals->past_bytes);
}

int snapshots_totals(struct files *files, struct snapshot_totals *totals)
{
    int error;
    *totals = (struct snapshot_totals){0};
    JOURNAL_QUERY(error, files->journal, read_totals(meta, totals));
    totals->trouble =
        totals->rolling_back ? files->snapshots.stuck : files->snapshots.schedule_error;
    return error ? error : snapshots_get_schedule(files, &totals->schedule);
}
