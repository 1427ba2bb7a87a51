/*
 * What every change must know of snapshots, and how an id names a file within one.
 *
 * Snapshots are numbered as they are taken. A row of the inode, entry, xattr or extent table is
 * `born` with the number of the newest one, and only later ones see it. Before a row that one sees
 * changes, it is copied to a past table, `until` the newest.
 */
#ifndef META_ERA_H
#define META_ERA_H

#include <stdbool.h>
#include <stdint.h>

#define ID_INODE_BITS 40
#define ID_MAX_INODE (((uint64_t)1 << ID_INODE_BITS) - 1)
#define ID_MAX_SNAPSHOT ((uint64_t)INT64_MAX >> ID_INODE_BITS)

/* Whatever reads a file takes these ids, and returns them. Snapshot 0 is the live files. */
static inline uint64_t id_in(uint64_t snapshot, uint64_t inode)
{
    return snapshot << ID_INODE_BITS | inode;
}

static inline uint64_t id_snapshot(uint64_t id)
{
    return id >> ID_INODE_BITS;
}

static inline uint64_t id_inode(uint64_t id)
{
    return id & ID_MAX_INODE;
}

struct era {
    uint64_t newest;      /* 0 if there is no snapshot */
    uint64_t last_inode;  /* no snapshot has a higher one */
    uint64_t rollback_to; /* until the live tables are like this snapshot, it is read instead */
    bool altered;         /* a file has changed since the schedule's last snapshot */
};

/* Whether a snapshot may see that inode, so that changing it takes a copy. */
static inline bool era_holds(const struct era *era, uint64_t inode)
{
    return inode <= era->last_inode;
}

#endif
