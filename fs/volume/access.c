#include "fs/volume/access.h"

#include "fs/volume/state.h"

/* An extent's row, its place in the index and its stripe's row may each be on a page of their own.
 */
#define BYTES_PER_EXTENT (4 * PAGE_BYTES)

/* Whether the next commit can take no more. */
static bool is_crowded(struct volume *volume)
{
    uint64_t limit = volume->space.commit_limit;
    uint64_t backlog = meta_backlog(volume->meta, space_is_tight(volume) ? 0 : limit / 4);
    /* A commit that starts early enough holds no application up. */
    if (backlog >= limit / 2 && !volume->commits.wanted)
        commit_soon(volume);
    return backlog >= limit;
}

static int admit_unwritable(struct volume *volume, enum access access)
{
    if (access != ACCESS_NOTE || !mirrors_are_readable(volume))
        return -EROFS;
    return volume->options.read_only || !is_crowded(volume) ? 0 : -EROFS;
}

/* Every change passes here. The lock is held at both ends, but not throughout. */
static int make_way(struct volume *volume, enum access access)
{
    enum room room = access == ACCESS_CHANGE ? ROOM_CHANGE : ROOM_METADATA;
    uint64_t short_since = 0;
    for (bool reclaimed = false;;) {
        if (!volume_writable(volume))
            return admit_unwritable(volume, access);
        int must_commit = is_crowded(volume);
        bool full = !must_commit && access >= ACCESS_CHANGE && !space_for_metadata(volume, room);
        if (full && reclaimed)
            return -ENOSPC;
        if (!must_commit && !full && access == ACCESS_CREATE)
            must_commit =
                inode_numbers_take(&volume->numbers, volume->meta, volume->commits.durable);
        if (must_commit <= 0 && !full)
            return must_commit;
        volume_unlock(volume);
        int result = full ? space_reclaim(volume, room) : volume_commit(volume);
        bool failed = result < 0 && !(full && volume_outwait(volume, result, &short_since));
        volume_lock(volume);
        if (failed)
            return result;
        reclaimed |= full && !result;
    }
}

int access_upgrade(struct volume *volume, enum access access)
{
    int error = access == ACCESS_READ ? 0 : make_way(volume, access);
    volume->changes_at_begin = meta_changes(volume->meta);
    return meta_broken(volume->meta) ? -EIO : error;
}

int access_begin_background(struct volume *volume, enum access access)
{
    volume_lock(volume);
    int error = access_upgrade(volume, access);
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

int access_step(struct volume *volume)
{
    return (int)clamp(volume->space.commit_limit / BYTES_PER_EXTENT, 1, ACCESS_MAX_STEP);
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
