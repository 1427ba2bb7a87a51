/* Words the differences between snapshots as changes to paths. */
#include <stdio.h>
#include <stdlib.h>

#include "fs/files/difference.h"
#include "fs/files/snapshot_set.h"

struct change {
    char kind; /* 0 for none */
    char *path, *old_path;
};

static bool same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static int join_path(struct meta *meta, uint64_t parent, const char *name, char **path)
{
    char *directory;
    int error = entry_path(meta, parent, &directory);
    if (!error && asprintf(path, "%s/%s", directory[1] ? directory : "", name) < 0) {
        *path = NULL;
        error = -ENOMEM;
    }
    free(directory);
    return error;
}

/* A file with one name on each side, or a directory, has been renamed if it lost that. */
static int word_name(struct meta *meta, const struct snapshot sides[2],
                     const struct difference *found, struct change *change)
{
    struct inode old, new;
    int error = difference_get(meta, sides[0].id, found->inode, &old);
    if (error || (error = difference_get(meta, sides[1].id, found->inode, &new)))
        return error;
    bool renamed = old.links && new.links && (S_ISDIR(old.mode) || old.links + new.links == 2);
    if (renamed && !found->side)
        return 0;
    change->kind = (char)(renamed ? 'R' : found->side ? '+' : '-');
    error = renamed ? entry_path(meta, old.id, &change->old_path) : 0;
    return error ? error
                 : join_path(meta, id_in(sides[found->side].id, found->parent), found->name,
                             &change->path);
}

struct naming {
    struct meta *meta;
    uint64_t other, inode;
};

static int is_new_name(void *context, uint64_t parent, const char *name)
{
    const struct naming *naming = context;
    uint64_t there;
    int error = entry_find(naming->meta, id_in(naming->other, id_inode(parent)), name, &there);
    return error == -ENOENT ? 1 : error ? error : id_inode(there) != naming->inode;
}

/* A ctime alone tells of extended attributes, unless names explain it. */
static int is_modified(struct meta *meta, const struct inode *old, const struct inode *new)
{
    if (old->mode != new->mode || old->uid != new->uid || old->gid != new->gid ||
        old->size != new->size || !same_time(old->mtime, new->mtime))
        return 1;
    if (same_time(old->ctime, new->ctime) || old->links != new->links)
        return 0;
    int renamed = entry_names(meta, new->id, is_new_name,
                              &(struct naming){meta, id_snapshot(old->id), id_inode(old->id)});
    return renamed < 0 ? renamed : !renamed;
}

static int word_inode(struct meta *meta, const struct difference *found, struct change *change)
{
    const struct inode *old = &found->sides[0], *new = &found->sides[1];
    int modified = old->links && new->links ? is_modified(meta, old, new) : 0;
    if (modified <= 0)
        return modified;
    change->kind = 'M';
    return entry_path(meta, new->id, &change->path);
}

static int next_change(struct meta *meta, const char *from, const char *to,
                       struct diff_place *place, struct change *change)
{
    struct snapshot sides[2] = {0};
    struct difference found;
    int error = snapshot_find(meta, from, &sides[0]);
    if (error || (to && (error = snapshot_find(meta, to, &sides[1]))))
        return error;
    /* Rows that a rollback has yet to bring back would not be found. */
    if (!to && meta_era(meta)->rollback_to)
        return -EBUSY;
    int more = difference_next(meta, sides, place, &found);
    if (more <= 0 || found.kind == DIFFERS_NOT)
        return more;
    error = found.kind == DIFFERS_NAME ? word_name(meta, sides, &found, change)
                                       : word_inode(meta, &found, change);
    return error == -ENOENT ? -EIO : error ? error : 1;
}

int snapshots_diff(struct files *files, const char *from, const char *to, struct diff_place *place,
                   snapshot_change_fn *visit, void *context)
{
    struct change change = {0};
    struct diff_place next = *place;
    int result = journal_finish(
        files->journal, next_change(journal_read(files->journal), from, to, &next, &change));
    if (result > 0)
        *place = next;
    int error =
        result > 0 && change.kind ? visit(context, change.kind, change.path, change.old_path) : 0;
    free(change.path);
    free(change.old_path);
    return error ? error : result == JOURNAL_AGAIN ? 1 : result;
}
