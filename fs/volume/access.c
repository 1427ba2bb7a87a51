#include "fs/volume/access.h"

#include "fs/volume/state.h"

/* The lock is held at both ends, but not throughout. */
static int make_way(struct volume *volume, enum access access)
{
    bool reclaimed = false;
    for (;;) {
        if (!volume_writable(volume))
            return -EROFS;
        uint64_t backlog = meta_backlog(volume->meta, space_is_tight(volume));
        bool crowded = backlog >= volume->space.limits.log;
        /* A commit that starts early enough holds no application up. */
        if (backlog >= volume->space.limits.log / 2 && !volume->commits.wanted)
            commit_soon(volume);
        bool full = access == ACCESS_GROW && !space_for_metadata(volume);
        if (!crowded && !full)
            return 0;
        if (!crowded && reclaimed)
            return -ENOSPC;
        volume_unlock(volume);
        int result = crowded ? volume_commit(volume) : space_reclaim(volume);
        volume_lock(volume);
        if (result < 0)
            return result;
        reclaimed |= !crowded && !result;
    }
}

int access_begin_background(struct volume *volume, enum access access)
{
    volume_lock(volume);
    int error = access == ACCESS_READ ? 0 : make_way(volume, access);
    if (meta_broken(volume->meta))
        error = -EIO;
    volume->changes_at_begin = meta_changes(volume->meta);
    if (error)
        volume_unlock(volume);
    return error;
}

int access_begin(struct volume *volume, enum access access, struct meta **meta)
{
    uint64_t now = clock_now();
    volume->last_use = now;
    if (access != ACCESS_READ)
        volume->last_change = now;
    *meta = volume->meta;
    return access_begin_background(volume, access);
}

int access_end(struct volume *volume, int result)
{
    if (result < 0 && meta_changes(volume->meta) != volume->changes_at_begin)
        meta_break(volume->meta);
    if (meta_broken(volume->meta))
        volume_stop_writes(volume, meta_error(volume->meta));
    volume_unlock(volume);
    return result;
}

struct references *access_references(struct volume *volume)
{
    return volume->references;
}

bool access_keeps_atime(struct volume *volume)
{
    return volume->options.relative_atime && volume_writable(volume);
}
