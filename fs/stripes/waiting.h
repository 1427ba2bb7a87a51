/*
 * The bytes that have been written and have no extent yet, by file. A short write is kept apart,
 * where the next may join it, and the open stripe keeps room for it. With the stripes' lock and the
 * journal's.
 */
#ifndef FS_STRIPES_WAITING_H
#define FS_STRIPES_WAITING_H

#include "fs/stripes/draft.h"

struct range {
    uint64_t start;
    uint32_t length;
    uint32_t covers;     /* about how many extents it will replace */
    struct draft *draft; /* where the bytes lie, or NULL */
    uint8_t *own;        /* where else */
    uint32_t position, own_size;
};

/* Never without a range. */
struct waiting_file {
    uint64_t inode;
    uint64_t added; /* bytes that lie over holes */
    size_t count, room;
    struct range *of; /* in order, and apart */
    struct waiting_file *older, *newer, *next_in_bucket;
};

static inline uint64_t range_end(const struct range *range)
{
    return range->start + range->length;
}

struct waiting_file *waiting_find(struct stripes *stripes, uint64_t inode);

/* As stripes_append(), but it seals nothing. */
int waiting_add(struct stripes *stripes, struct write *write);

/*
 * Moves a range's bytes to an open stripe that has room for them; and all that are apart.
 */
void waiting_move(struct stripes *stripes, struct range *range, struct draft *draft);
void waiting_place_all(struct stripes *stripes);

/* Lets go of a range's bytes before `to`. Sweep afterwards, which may free the file. */
void waiting_trim(struct stripes *stripes, struct range *range, uint64_t to);
void waiting_sweep(struct stripes *stripes, struct waiting_file *file, size_t from, size_t to);
void waiting_drop(struct stripes *stripes, struct waiting_file *file);

#endif
