/* Deletes inodes that have neither a name nor a reference. */
#include "fs/files/lifetime.h"

#include <errno.h>

#include "fs/files/access.h"
#include "fs/files/content.h"
#include "fs/files/references.h"
#include "meta/reserve.h"
#include "meta/scatter.h"
#include "meta/xattr.h"

/* Returns 1 if more is left. */
static int delete_some(struct files *files, struct meta *meta, uint64_t id, bool *deleted)
{
    struct inode inode;
    if (meta_era(meta)->rollback_to) /* it may get its name back */
        return -EBUSY;
    int result = inode_get(meta, id, &inode);
    if (result < 0)
        return result == -ENOENT ? 0 : result; /* lifetime_reap() may race with files_forget() */
    if (inode.links > 0 || references_held(files->references, id))
        return 0;
    if ((result = access_check_past(files, meta, id)))
        return result;

    int step = journal_step(files->journal), more = reserve_release_rest(meta, &inode, 0, step);
    if (!more && S_ISREG(inode.mode))
        more = content_shrink(meta, &inode, 0, step);
    if (!more && S_ISREG(inode.mode))
        more = scatter_forget(meta, id, step);
    if (!more)
        more = xattr_delete_some(meta, id, step);
    if (more < 0)
        return more;
    if (more) {
        result = inode_put(meta, &inode);
        return result < 0 ? result : 1;
    }
    *deleted = true;
    return inode_delete(meta, id);
}

/* A large file goes in many accesses, so that others get their turn. */
static int delete_if_dead(struct files *files, uint64_t id)
{
    int result;
    bool deleted = false;
    do {
        struct meta *meta;
        result = access_begin_own(files, ACCESS_FREE, &meta);
        if (result == 0)
            result = access_end(files, delete_some(files, meta, id, &deleted));
    } while (result > 0 || result == JOURNAL_AGAIN);
    if (!result && deleted)
        stripes_forget(files->stripes, id);
    if (result == -EBUSY || result == -ENOSPC)
        files->reaped = false;
    return result;
}

int lifetime_drop_name(struct files *files, struct meta *meta, struct inode *parent,
                       struct inode *inode, uint64_t *dead)
{
    if (S_ISDIR(inode->mode)) {
        parent->links--;
        inode->links = 0;
    } else {
        inode->links--;
    }
    if (inode->links == 0) {
        struct references *references = files->references;
        references_mark_unlinked(references, inode->id);
        if (!references_held(references, inode->id))
            *dead = inode->id;
    }
    inode_mark_changed(inode);
    return inode_put(meta, inode);
}

int lifetime_end_access(struct files *files, int result, uint64_t dead)
{
    result = access_end(files, result);
    /* The name is gone either way; what this cannot delete is left to lifetime_reap(). */
    if (result == 0 && dead)
        delete_if_dead(files, dead);
    return result;
}

void files_forget(struct files *files, uint64_t inode, uint64_t count)
{
    struct meta *meta;
    if (access_begin(files, ACCESS_READ, &meta) < 0)
        return;
    bool dead = references_drop(files->references, inode, count);
    lifetime_end_access(files, 0, dead ? inode : 0);
}

int lifetime_reap(struct files *files)
{
    for (uint64_t id = 0, done = 0;;) {
        struct meta *meta;
        int result = access_begin_own(files, ACCESS_READ, &meta);
        if (result == 0)
            result = access_end(files, inode_next_unlinked(meta, done, &id));
        if (result == JOURNAL_AGAIN)
            continue;
        if (result <= 0)
            return result;
        result = delete_if_dead(files, done = id);
        if (result < 0 && result != -ENOSPC)
            return result;
    }
}
