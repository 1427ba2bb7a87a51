/* Makes up the directory of the snapshots. */
#include "fs/files/tree.h"

#include <errno.h>
#include <string.h>

#include "fs/files/files.h"
#include "meta/snapshot.h"

_Static_assert(FILES_SNAPSHOTS == ID_MAX_INODE + 1, "it is inode 0, which no snapshot has");

int tree_get(struct meta *meta, uint64_t id, struct inode *inode)
{
    if (id != FILES_SNAPSHOTS)
        return inode_get(meta, id, inode);
    struct snapshot newest = {0};
    uint64_t count = 0, deleted;
    int error = snapshot_before(meta, INT64_MAX, &newest);
    if (!error)
        error = snapshot_count(meta, &count, &deleted);
    if ((error && error != -ENOENT) || (error = inode_get(meta, INODE_ROOT, inode)))
        return error;
    struct timespec time = {.tv_sec = (time_t)newest.taken};
    *inode = (struct inode){id,
                            S_IFDIR | 0555,
                            inode->uid,
                            inode->gid,
                            (uint32_t)count + 2,
                            .atime = time,
                            .mtime = time,
                            .ctime = time};
    return 0;
}

int tree_find(struct meta *meta, uint64_t parent, const char *name, uint64_t *id)
{
    struct snapshot snapshot;
    if (parent == FILES_SNAPSHOTS) {
        int error = snapshot_find(meta, name, &snapshot);
        *id = error ? 0 : id_in(snapshot.id, INODE_ROOT);
        return error;
    }
    int error = entry_find(meta, parent, name, id);
    if (error != -ENOENT || parent != INODE_ROOT || strcmp(name, FILES_SNAPSHOTS_NAME) != 0)
        return error;
    *id = FILES_SNAPSHOTS;
    return 0;
}

int tree_parent(struct meta *meta, uint64_t id, uint64_t *parent)
{
    if (!files_is_past(id) || id_inode(id) > INODE_ROOT)
        return entry_parent(meta, id, parent);
    *parent = id == FILES_SNAPSHOTS ? INODE_ROOT : FILES_SNAPSHOTS;
    return 0;
}

int tree_list(struct meta *meta, uint64_t parent, uint64_t after, entry_fn *visit, void *context)
{
    if (parent != FILES_SNAPSHOTS)
        return entry_list(meta, parent, after, visit, context);
    struct snapshot snapshot = {.id = after > ENTRY_FIRST_COOKIE ? after - ENTRY_FIRST_COOKIE : 0};
    for (;;) {
        int result = snapshot_after(meta, snapshot.id, &snapshot);
        if (result)
            return result == -ENOENT ? 0 : result;
        if ((result = visit(context, snapshot.name, id_in(snapshot.id, INODE_ROOT),
                            snapshot.id + ENTRY_FIRST_COOKIE)))
            return result;
    }
}
