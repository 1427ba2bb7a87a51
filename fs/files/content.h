/* What the calls that change a file's contents share. */
#ifndef FS_FILES_CONTENT_H
#define FS_FILES_CONTENT_H

#include "fs/files/access.h"
#include "meta/extent.h"
#include "meta/inode.h"

static inline bool content_is_too_far(uint64_t offset, uint64_t length)
{
    return offset > FILES_SIZE_MAX || length > FILES_SIZE_MAX - offset;
}

/* As inode_get(), but only for a regular file. */
int content_inode(struct meta *meta, uint64_t id, struct inode *inode);

/* The same, for a change that the inode's flags must allow. */
int content_inode_to_change(struct meta *meta, uint64_t id, bool only_adds, struct inode *inode);

/* The extents that one step will overwrite or punch out. */
struct covered {
    struct extent extents[JOURNAL_MAX_STEP];
    int count;
};

/* Lowers *to where there are too many for one step. */
int content_find_covered(struct files *files, struct meta *meta, const struct inode *inode,
                         uint64_t from, uint64_t *to, struct covered *covered);
int content_cut_covered(struct meta *meta, struct inode *inode, const struct covered *covered,
                        uint64_t from, uint64_t to);
int content_store_modified(struct meta *meta, struct inode *inode, uint64_t least_size);

/*
 * Begins an attempt within a transaction of the stripes. During a rollback it ends that instead,
 * waits, and returns JOURNAL_AGAIN.
 */
int content_attempt(struct files *files, struct meta *meta);

/* With no lock. All but a write work on extents, so bytes that wait there must get theirs first. */
int content_enter_waiting(struct files *files, uint64_t inode, uint64_t from, uint64_t to);

/*
 * Drops up to `step` extents from the end of the file, none of them below `size`, and
 * lowers inode->size and inode->allocated to match; the caller stores or deletes the inode.
 * Returns 1 if more is left, for a later access, and 0 once the file has that size.
 */
int content_shrink(struct meta *meta, struct inode *inode, uint64_t size, int step);

#endif
