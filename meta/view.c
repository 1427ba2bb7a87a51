/* Finds the snapshot that an id is read in. */
#include "meta/view.h"

/* A file that is open, and that the rollback deletes, can still be read where it is. */
static int redirect(struct meta *meta, struct view *view)
{
    uint64_t target = meta->era.rollback_to;
    int found = query_exists(meta, QUERY(meta, SELECT_SEEN_INODE("1"), target, view->inode));
    view->snapshot = found > 0 ? target : 0;
    return query_done(found);
}

int view_resolve(struct meta *meta, uint64_t id, struct view *view)
{
    uint64_t snapshot = id_snapshot(id);
    if (!snapshot)
        return redirect(meta, view);
    *view = (struct view){snapshot, id_inode(id), id_in(snapshot, 0)};
    int found = query_exists(
        meta, QUERY(meta, "SELECT 1 FROM snapshot WHERE id = ?1 AND name NOT NULL", snapshot));
    return found ? query_done(found) : -ENOENT;
}
