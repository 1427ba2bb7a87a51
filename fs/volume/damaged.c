/* Goes from stripes to their extents, and from those to names. */
#include "fs/volume/damaged.h"

#include <stdio.h>
#include <stdlib.h>

#include "meta/snapshot.h"

#define EXTENTS_AT_ONCE 64
#define MAX_EXTENTS_SEARCHED 1000000

struct search {
    struct volume *volume;
    bool in_snapshots;
    char **paths;
    uint64_t *ids; /* that have been looked at */
    size_t limit, path_count, id_count, extents;
};

static int path_of(struct meta *meta, uint64_t id, const char *snapshot, char **path)
{
    int error = entry_path(meta, id, path);
    char *within = *path;
    if (error || !snapshot)
        return error;
    error = asprintf(path, "/" FILES_SNAPSHOTS_NAME "/%s%s", snapshot, within) < 0 ? -ENOMEM : 0;
    free(within);
    return error;
}

/* These return 1 when the list is full. */

static int note_file(struct search *search, uint64_t id, const char *snapshot)
{
    for (size_t i = search->id_count; i > 0; i--)
        if (search->ids[i - 1] == id)
            return 0;
    if (search->id_count == search->limit)
        return 1;
    int error;
    search->ids[search->id_count++] = id;
    JOURNAL_QUERY(error, search->volume->journal,
                  path_of(meta, id, snapshot, &search->paths[search->path_count]));
    search->path_count += !error;
    return 0;
}

static int note_extent(struct search *search, const struct extent *extent)
{
    if (!search->in_snapshots)
        return extent->until ? 0 : note_file(search, extent->inode, NULL);
    for (struct snapshot snapshot = {.id = extent->born};; search->extents++) {
        uint64_t after = snapshot.id;
        int error;
        JOURNAL_QUERY(error, search->volume->journal, snapshot_after(meta, after, &snapshot));
        if (error || (extent->until && snapshot.id > extent->until))
            return 0;
        if (note_file(search, id_in(snapshot.id, extent->inode), snapshot.name))
            return 1;
    }
}

/* Bytes on a good shard can be read whatever became of the others. */
static int search_stripe(void *context, const struct stripe *stripe)
{
    struct search *search = context;
    struct volume *volume = search->volume;
    const struct coder *coder = stripe_coder(volume->stripes, stripe);
    uint64_t lost = stripe_lost(volume->standing, stripe),
             away = stripe_nodes_on(stripe, volume_out_of_reach(volume));
    if (!coder || (!stripe->damaged && count_of(away) <= stripe->n - stripe->k))
        return 0;
    struct extent extents[EXTENTS_AT_ONCE], after = {0};
    int full = 0;
    for (int count = EXTENTS_AT_ONCE; !full && count == EXTENTS_AT_ONCE;) {
        JOURNAL_QUERY(count, volume->journal,
                      extent_list_in_stripe(meta, stripe->id, &after, extents, EXTENTS_AT_ONCE));
        for (int i = 0; !full && i < count; i++) {
            after = extents[i];
            if (lost & stripe_data_nodes(stripe, coder, after.position, extent_stored_end(&after)))
                full = note_extent(search, &after);
        }
        search->extents += EXTENTS_AT_ONCE;
        full |= search->extents > MAX_EXTENTS_SEARCHED;
    }
    return full;
}

static bool may_be_lost(void *context, const struct cohort *cohort)
{
    const struct search *search = context;
    return cohort->key.damaged ||
           count_of(cohort->seats & volume_out_of_reach(search->volume)) + cohort->key.k >
               cohort->key.n;
}

static bool search_stripes(struct search *search)
{
    struct volume *volume = search->volume;
    uint64_t next = 0;
    if (count_of(volume_out_of_reach(volume)) > volume->standing->least_r)
        return stripes_walk_cohorts(volume->stripes, may_be_lost, &next, search_stripe, search) > 0;
    return stripes_walk(volume->stripes, STRIPES_DAMAGED, &next, search_stripe, search) > 0;
}

bool damaged_list(struct volume *volume, char **paths, size_t limit, size_t *count)
{
    uint64_t ids[limit];
    struct search search = {volume, false, paths, ids, .limit = limit};
    bool more = search_stripes(&search);
    search.in_snapshots = meta_era(journal_lock(volume->journal))->newest;
    journal_unlock(volume->journal);
    more = more || (search.in_snapshots && search_stripes(&search));
    *count = search.path_count;
    return more;
}
