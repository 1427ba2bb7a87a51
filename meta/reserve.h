/*
 * The reserve table: holes of live files for which space is set aside. The ranges of a file never
 * overlap. The changes keep inode->reserved in step, and the caller stores the inode.
 */
#ifndef META_RESERVE_H
#define META_RESERVE_H

#include <stdatomic.h>
#include <stdint.h>

#include "meta/inode_fields.h"

#define RESERVE_AT_ONCE 32

struct meta;

struct reserve {
    uint64_t start, end;
};

int reserve_load(struct meta *meta);

/* Their bytes in all. Any thread may read it at any time. */
const atomic_uint_least64_t *reserve_total(const struct meta *meta);

/* The first `limit` whole ranges that reach into from..to. Returns their number. */
int reserve_list(struct meta *meta, const struct inode *inode, uint64_t from, uint64_t to,
                 struct reserve *ranges, int limit);

/* Where the file has none. */
int reserve_add(struct meta *meta, struct inode *inode, uint64_t from, uint64_t to);

/* Takes from..*to out of them, but lowers *to where that would change more than `limit`. */
int reserve_release(struct meta *meta, struct inode *inode, uint64_t from, uint64_t *to, int limit);

/* The same up to the end. Returns 1 if more is left. */
int reserve_release_rest(struct meta *meta, struct inode *inode, uint64_t from, int limit);

#endif
