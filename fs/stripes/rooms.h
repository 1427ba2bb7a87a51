/*
 * The arithmetic of space: how much room each member has, and what fits in that.
 *
 * Each member keeps two reserves from applications' data: one for the metadata to commit in, so
 * that deleting always works, and two shards' worth for the compactor.
 */
#ifndef FS_STRIPES_ROOMS_H
#define FS_STRIPES_ROOMS_H

#include "fs/journal/journal.h"
#include "fs/stripes/geometry.h"

/* Of the smallest data member, and of the smallest of any kind. */
struct member_sizes {
    uint64_t data, any;
};

/* They follow the size of the smallest member. */
struct space_limits {
    struct clrgc_layout layout; /* that they are for */
    uint64_t subchunk, shard;   /* of a full plain stripe */
    uint64_t large_subchunk;    /* the same if the members or the memory are small */
    uint64_t log;               /* bytes in one commit, and in the log before a checkpoint */
    uint64_t staged;
    uint64_t metadata_reserve, compactor_reserve;
};

struct space_limits space_limits_for(const struct clrgc_layout *layout,
                                     struct member_sizes smallest, uint64_t memory,
                                     const struct stripe_sizes *sizes);

enum room {
    ROOM_DATA,
    ROOM_RESERVED, /* for the last of the bytes that were set aside */
    ROOM_METADATA,
    ROOM_CHANGE,
    ROOM_COMPACT,
    ROOM_REPAIR,
};

/* Members that share a filesystem share its bytes equally. Seats that are out have zeros,
 * and metadata members no room. */
struct rooms {
    uint64_t of[VOLUME_MAX_MEMBERS];
    uint64_t total[VOLUME_MAX_MEMBERS], free[VOLUME_MAX_MEMBERS];
    uint64_t load[VOLUME_MAX_MEMBERS];        /* bytes of shards, written or promised */
    uint64_t same_device[VOLUME_MAX_MEMBERS]; /* seats */
};

/* What the volume has put on each seat, and what it has promised. */
struct claims {
    const uint64_t *stored, *pending, *pending_files;
    const struct journal_usage *metadata;
};

void rooms_measure(struct members *members, const struct space_limits *limits,
                   const struct claims *claims, enum room room, struct rooms *rooms);

struct member_sizes rooms_smallest(const struct rooms *rooms, const struct standing *standing);

/* Of the seats in `choice` with room for `bytes`, the one with most; -1 if there is none. */
int rooms_roomiest(const struct rooms *rooms, uint64_t choice, uint64_t bytes);

/*
 * The seats that a new stripe of n shards can choose from, leaving out `closed`. *fillers is those
 * that are out, and would be part of it all the same.
 */
uint64_t rooms_eligible(const struct standing *standing, uint64_t closed, unsigned n,
                        uint64_t *fillers);
uint64_t rooms_lacking(const struct standing *standing, unsigned n);

/* The most that each of n shards can add up to, on different seats of the set. */
uint64_t space_fit(const uint64_t *rooms, uint64_t seats, unsigned n);

/* The data in stripes whose shards add up to that on each node. */
uint64_t space_data_in(const struct clrgc_layout *layout, uint64_t node_bytes);

#endif
