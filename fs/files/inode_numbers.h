/*
 * An inode number is never given twice, not even one that a crash has lost: an NFS client may still
 * have it. So numbers stay below a ceiling that is durable, and a mount after a crash starts there.
 * Within a transaction.
 */
#ifndef FS_FILES_INODE_NUMBERS_H
#define FS_FILES_INODE_NUMBERS_H

#include <stdint.h>

#include "meta/meta.h"

struct inode_numbers {
    uint64_t last;             /* no higher one is in use */
    uint64_t ceiling, durable; /* 0 until this mount has raised it */
    uint64_t raised_at;        /* meta_changes() */
};

/* Returns 1 if a commit must come first. `durable_changes` is meta_changes() as of the last. */
int inode_numbers_take(struct inode_numbers *numbers, struct meta *meta, uint64_t durable_changes);

/* Before the last commit of a mount, so that the next one skips none. */
int inode_numbers_close(const struct inode_numbers *numbers, struct meta *meta);

/* The ceiling itself may have been raised in the commits that were lost. */
int inode_numbers_skip_lost(struct meta *meta);

#endif
