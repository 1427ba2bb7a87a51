/*
 * How much room the members have, and where a new stripe goes. With the volume's lock, unless
 * noted.
 *
 * Each member keeps two reserves from applications' data: one for the metadata to commit in, so
 * that deleting always works, and two shards' worth for the compactor.
 */
#ifndef FS_STRIPES_SPACE_H
#define FS_STRIPES_SPACE_H

#include "fs/stripes/coder.h"

/* They follow the size of the smallest member. */
struct space_limits {
    uint64_t subchunk, shard; /* of a full stripe */
    uint64_t log;             /* bytes in one commit, and in the log before a checkpoint */
    uint64_t staged;
    uint64_t metadata_reserve, compactor_reserve;
};

struct space {
    struct space_limits limits;
    uint64_t pending[VOLUME_MAX_MEMBERS]; /* promised to shards that are not written yet */
    uint64_t pending_files[VOLUME_MAX_MEMBERS];
    /* The pages that the database may grow to by new things, and by changes of old ones. */
    uint64_t page_limit, change_limit;
    uint64_t commit_limit; /* limits.log, or less where others have taken the log's room */
    bool nearly_full;
};

enum room {
    ROOM_DATA,
    ROOM_METADATA,
    ROOM_CHANGE,
    ROOM_COMPACT,
    ROOM_REPAIR,
};

/* Members that share a filesystem share its bytes equally. Seats that are out have zeros. */
struct rooms {
    uint64_t of[VOLUME_MAX_MEMBERS];
    uint64_t total[VOLUME_MAX_MEMBERS], free[VOLUME_MAX_MEMBERS];
    uint64_t same_device[VOLUME_MAX_MEMBERS]; /* seats */
};

void space_rooms(struct volume *volume, enum room room, struct rooms *rooms);

/* With no lock: the most that each of n shards can add up to, on different seats of the set. */
uint64_t space_fit(const uint64_t *rooms, uint64_t seats, unsigned n);

/* With no lock: the data in stripes whose shards add up to that on each node. */
uint64_t space_data_in(const struct clrgc_layout *layout, uint64_t node_bytes);

uint64_t space_available(struct volume *volume);

/* Brings the limits up to date. */
void space_review(struct volume *volume);

/* For ROOM_METADATA or ROOM_CHANGE: whether the database may grow. */
bool space_for_metadata(struct volume *volume, enum room room);
bool space_is_tight(struct volume *volume);

/* The seats that are out, and would be part of a new stripe of n shards all the same. */
uint64_t space_lacking_seats(struct volume *volume, unsigned n);

/* The seats for a new stripe. Returns the largest sub-chunk that fits on them, 0 if none does. */
uint64_t space_choose(struct volume *volume, const struct coder *coder, enum room room,
                      uint64_t *seats);

/* Of the seats in `choice` with room for `bytes`, the one with most; -1 if there is none. */
int space_roomiest(struct volume *volume, const struct rooms *rooms, uint64_t choice,
                   uint64_t bytes);

void space_promise(struct volume *volume, uint64_t seats, uint64_t bytes);
void space_release(struct volume *volume, uint64_t seats, uint64_t bytes);

/* With no lock: tries everything that gives space back. Returns 1 if it is worth another try. */
int space_reclaim(struct volume *volume, enum room room);

#endif
