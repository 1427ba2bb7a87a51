/*
 * Copies the live bytes of stripes into new ones. The extents are changed only after the new
 * shards are durable, and by stripe position, so that applications can go on meanwhile and shared
 * bytes stay shared. A byte never moves to a stripe that lacks a shard which it had. The old
 * stripes are then dead, and the next commit frees them.
 */
#ifndef FS_HEALING_REPACK_H
#define FS_HEALING_REPACK_H

#include "fs/healing/repacking.h"

/* Whether a new stripe would now have a shard wherever this one does, out or not. */
bool repack_is_safe(struct healing *healing, const struct stripe *stripe);

/*
 * One repack takes only one kind: stripes; or ranges of files, by ascending inode and offset.
 */
int repack_stripe(struct repack *repack, const struct stripe *stripe);
int repack_range(struct repack *repack, uint64_t inode, uint64_t from, uint64_t to);

/* Whether it has yet to move some of those bytes. It looks at every run. */
bool repack_has(const struct repack *repack, const struct extent *extent);

/* Writes what is left unless there was an error, and frees everything. */
int repack_finish(struct repack *repack, int error);

#endif
