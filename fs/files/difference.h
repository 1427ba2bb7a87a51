/* Goes through what differs between two snapshots, or one and the live files. Within an attempt. */
#ifndef FS_FILES_DIFFERENCE_H
#define FS_FILES_DIFFERENCE_H

#include "fs/files/snapshots.h"
#include "meta/inode.h"
#include "meta/snapshot.h"

struct difference {
    enum {
        DIFFERS_NOT, /* the step has found nothing */
        DIFFERS_INODE,
        DIFFERS_NAME,
    } kind;
    uint64_t inode; /* a number with no snapshot, as `parent` is */

    /* An inode that was changed in between, or is on one side alone: it has no links on the other.
     */
    struct inode sides[2];

    /* A name that only one side has for that inode. They follow the inode of their directory. */
    unsigned side;
    uint64_t parent;
    char name[ENTRY_NAME_MAX + 1];
};

/* An id of 0 stands for the live files. Returns 0 at the end, and else 1. */
int difference_next(struct meta *meta, const struct snapshot sides[2], struct diff_place *place,
                    struct difference *found);

/* After DIFFERS_INODE: leaves that directory's names out. */
static inline void difference_skip_names(struct diff_place *place)
{
    place->stage = 0;
}

/* As inode_get(), but one that is not there has no links. */
int difference_get(struct meta *meta, uint64_t snapshot, uint64_t number, struct inode *inode);

#endif
