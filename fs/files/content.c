/* The steps that changes of contents are made of. */
#include "fs/files/content.h"

#include "fs/files/attributes.h"
#include "meta/extent_change.h"

int content_inode(struct meta *meta, uint64_t id, struct inode *inode)
{
    int error = inode_get(meta, id, inode);
    if (error || S_ISREG(inode->mode))
        return error;
    return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
}

int content_inode_to_change(struct meta *meta, uint64_t id, bool only_adds, struct inode *inode)
{
    int error = content_inode(meta, id, inode);
    return error ? error : attributes_allow(inode, only_adds);
}

int content_find_covered(struct files *files, struct meta *meta, const struct inode *inode,
                         uint64_t from, uint64_t *to, struct covered *covered)
{
    int step = journal_step(files->journal);
    covered->count =
        extent_list(meta, inode->id, from, least(*to, inode->size), covered->extents, step);
    if (covered->count == step)
        *to = least(*to, extent_end(&covered->extents[step - 1]));
    return error_of(covered->count);
}

static int cut(struct meta *meta, struct inode *inode, const struct extent *extent, uint64_t from,
               uint64_t to)
{
    struct extent part = *extent;
    extent_clip(&part, from, to);
    inode->allocated = less(inode->allocated, part.length);
    return extent_cut(meta, extent, from, to);
}

int content_cut_covered(struct meta *meta, struct inode *inode, const struct covered *covered,
                        uint64_t from, uint64_t to)
{
    int error = 0;
    for (int i = 0; !error && i < covered->count && covered->extents[i].start < to; i++)
        error = cut(meta, inode, &covered->extents[i], from, to);
    return error;
}

int content_store_modified(struct meta *meta, struct inode *inode, uint64_t least_size)
{
    inode->size = most(inode->size, least_size);
    inode_mark_modified(inode);
    return inode_put(meta, inode);
}

int content_attempt(struct files *files, struct meta *meta)
{
    if (!meta_era(meta)->rollback_to) {
        journal_attempt(files->journal);
        return 0;
    }
    stripes_end(files->stripes, 0);
    int error = access_await_rollback(files);
    return error ? error : JOURNAL_AGAIN;
}

int content_enter_waiting(struct files *files, uint64_t inode, uint64_t from, uint64_t to)
{
    journal_lock(files->journal);
    bool any = stripes_waiting(files->stripes, inode, from).start < to;
    journal_unlock(files->journal);
    return any ? stripes_enter(files->stripes, inode) : 0;
}

int content_shrink(struct meta *meta, struct inode *inode, uint64_t size, int step)
{
    for (int i = 0; i < step; i++) {
        struct extent last;
        int found = inode->allocated ? extent_before(meta, inode->id, 0, INT64_MAX, &last) : 0;
        if (found < 0)
            return found;
        if (!found || extent_end(&last) <= size) {
            inode->size = size;
            return 0;
        }
        inode->size = most(last.start, size);
        int error = cut(meta, inode, &last, size, INT64_MAX);
        if (error)
            return error;
    }
    return 1;
}
