/*
 * Renaming. A name that is replaced keeps its cookie, and so does an entry that stays in its
 * directory: a listing under way neither misses the first nor meets the second twice.
 */
#include <errno.h>
#include <stdio.h>

#include "fs/files/access.h"
#include "fs/files/directory.h"
#include "fs/files/files.h"
#include "fs/files/lifetime.h"
#include "fs/files/newborn.h"
#include "meta/entry.h"

static bool same_directory(const struct place *from, const struct place *to)
{
    return from->directory.id == to->directory.id;
}

/* Whether the inode at `from` may go to the directory of `to`. */
static int check_move(struct meta *meta, const struct place *from, const struct place *to)
{
    if (!S_ISDIR(from->inode.mode) || same_directory(from, to))
        return 0;
    int within = entry_is_within(meta, to->directory.id, from->inode.id);
    if (within != 0)
        return within < 0 ? within : -EINVAL;
    return directory_check_room(&to->directory);
}

static int check(struct meta *meta, const struct place *from, const struct place *to,
                 unsigned flags)
{
    if (!from->taken || (flags == RENAME_EXCHANGE && !to->taken))
        return -ENOENT;
    if (flags == RENAME_NOREPLACE && to->taken)
        return -EEXIST;
    if (directory_check_flags(from) || directory_check_flags(to))
        return -EPERM;
    int result = check_move(meta, from, to);
    if (result < 0 || !to->taken || to->inode.id == from->inode.id)
        return result;
    if (flags == RENAME_EXCHANGE)
        return check_move(meta, to, from);
    return directory_check_removal(meta, &to->inode, S_ISDIR(from->inode.mode));
}

/* Stores the inode that leaves `from`, and counts a directory's ".." in its new parent. */
static int note_move(struct meta *meta, struct place *from, struct place *to)
{
    if (S_ISDIR(from->inode.mode) && !same_directory(from, to)) {
        from->directory.links--;
        to->directory.links++;
    }
    inode_mark_changed(&from->inode);
    return inode_put(meta, &from->inode);
}

static int exchange(struct meta *meta, struct place *from, struct place *to)
{
    int result = entry_set_inode(meta, from->directory.id, from->name, to->inode.id);
    if (result == 0)
        result = entry_set_inode(meta, to->directory.id, to->name, from->inode.id);
    return result < 0 ? result : note_move(meta, to, from);
}

static int move_entry(struct meta *meta, const struct place *from, const struct place *to)
{
    if (!to->taken && same_directory(from, to))
        return entry_set_name(meta, from->directory.id, from->name, to->name);
    int result = entry_delete(meta, from->directory.id, from->name);
    if (result < 0)
        return result;
    if (to->taken)
        return entry_set_inode(meta, to->directory.id, to->name, from->inode.id);
    return entry_insert(meta, to->directory.id, to->name, from->inode.id);
}

struct renaming {
    uint64_t parent, new_parent;
    const char *name, *new_name;
    unsigned flags;
    const struct files_new *left; /* or NULL */
    bool entered;
};

static int leave(struct meta *meta, const struct place *from, const struct files_new *left,
                 struct inode *inode)
{
    int result = newborn_insert(meta, left, from->directory.id, inode);
    return result < 0 ? result : entry_insert(meta, from->directory.id, from->name, inode->id);
}

static int apply(struct files *files, struct meta *meta, struct place *from, struct place *to,
                 const struct renaming *call, uint64_t *dead)
{
    unsigned flags = call->flags;
    struct inode left;
    if (to->taken && to->inode.id == from->inode.id)
        return 0;
    if (call->left &&
        (S_ISDIR(call->left->mode) || newborn_describe(call->left, &from->directory, &left)))
        return -EINVAL;
    int result = flags == RENAME_EXCHANGE ? exchange(meta, from, to) : move_entry(meta, from, to);
    if (result == 0 && call->left)
        result = leave(meta, from, call->left, &left);
    if (result == 0 && to->taken && flags != RENAME_EXCHANGE)
        result = lifetime_drop_name(files, meta, &to->directory, &to->inode, dead);
    if (result == 0)
        result = note_move(meta, from, to);
    /* Of two copies of one directory, only that of `to` has changed. */
    if (result == 0 && !same_directory(from, to))
        result = directory_put(meta, &from->directory);
    return result < 0 ? result : directory_put(meta, &to->directory);
}

static int try_rename(struct files *files, struct renaming *call)
{
    unsigned flags = call->flags;
    if (flags != 0 && flags != RENAME_NOREPLACE && (flags != RENAME_EXCHANGE || call->left))
        return -EINVAL;
    struct meta *meta;
    int result = call->left ? access_begin_creating(files, &meta)
                            : access_begin(files, ACCESS_CHANGE, &meta);
    if (result < 0)
        return result;

    struct place from, to;
    uint64_t dead = 0;
    result = directory_locate_live(meta, call->parent, call->name, &from);
    if (result == 0)
        result = directory_locate_live(meta, call->new_parent, call->new_name, &to);
    if (result == 0)
        result = check(meta, &from, &to, flags);
    /*
     * Many programs replace a file so with no fsync, and expect the old one or the new.
     */
    if (result == 0 && to.taken && !call->entered &&
        stripes_waiting(files->stripes, from.inode.id, 0).start != UINT64_MAX) {
        call->entered = true;
        access_end(files, 0);
        result = stripes_enter(files->stripes, from.inode.id);
        return result < 0 ? result : JOURNAL_AGAIN;
    }
    if (result == 0)
        result = apply(files, meta, &from, &to, call, &dead);
    return lifetime_end_access(files, result, dead);
}

int files_rename_leaving(struct files *files, uint64_t parent, const char *name,
                         uint64_t new_parent, const char *new_name, unsigned flags,
                         const struct files_new *left)
{
    struct renaming call = {parent, new_parent, name, new_name, flags, .left = left};
    int result;
    RETRY(result, try_rename(files, &call));
    return result;
}

int files_rename(struct files *files, uint64_t parent, const char *name, uint64_t new_parent,
                 const char *new_name, unsigned flags)
{
    return files_rename_leaving(files, parent, name, new_parent, new_name, flags, NULL);
}
