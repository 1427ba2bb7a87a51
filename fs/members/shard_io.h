/* Jobs on shard files. */
#ifndef FS_MEMBERS_SHARD_IO_H
#define FS_MEMBERS_SHARD_IO_H

#include "fs/members/batch.h"
#include "fs/members/shard.h"

/*
 * Reads and verifies runs of blocks, which ascend. Fails with -EBADMSG on a wrong checksum, and
 * -ENODATA on a short file.
 */
struct shard_fetch {
    struct job job;
    struct shard shard;
    bool uncached;
    bool unhurried; /* short calls leave more of a link that the disks share to others */
    size_t count;
    struct shard_run runs[];
};

struct shard_fetch *shard_fetch_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs);

/*
 * Checks every byte of the file, from the disk and not from a cache, through a buffer of that size.
 * Fails as a fetch does.
 */
struct job *shard_verify_add(struct batch *batch, struct disk *disk, const struct shard *shard,
                             size_t buffer_size);

/* Leaves in `nodes` those whose files are there. */
struct shard_search {
    struct job job;
    uint64_t serial, nodes;
};

void shard_search_add(struct batch *batch, struct disk *disk, uint64_t serial, uint64_t nodes);

/* Writes runs of blocks, which ascend. */
struct shard_store {
    struct job job;
    struct shard shard;
    bool first, last; /* of a partial's slices */
    size_t count;
    struct shard_run runs[];
};

/* The runs are a whole new shard. Makes the file and its name durable. */
struct shard_store *shard_store_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs);

/*
 * The runs are a slice of a partial: a shard that stays open on this disk, under another name,
 * until it is published. Any file of its own name stays as it is until then. A failure ends it.
 */
struct shard_store *shard_slice_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs);

/*
 * Ends partials. Those that are `wanted` become durable shards, with one round of syncs for all,
 * and the others are removed. Some may be `published` even if the job fails.
 */
struct shard_publishing {
    struct job job;
    size_t count;
    struct shard_outcome {
        uint64_t serial;
        uint32_t node;
        bool wanted, published;
    } shards[];
};

struct shard_publishing *shard_publish_add(struct batch *batch, struct disk *disk,
                                           size_t max_shards);

struct shard_name {
    uint64_t serial;
    uint8_t node, seat;
    bool partial;
};

/* Removes those of the names that have this seat. */
struct job *shard_remove_add(struct batch *batch, struct disk *disk, unsigned seat,
                             const struct shard_name *names, size_t count);

/* job.owned is then `count` names in ascending order. A folder's name has its first serial. */
struct shard_listing {
    struct job job;
    uint64_t folder;
    bool make_durable;  /* a killed daemon may have left names in the page cache alone */
    int64_t since;      /* set this to have no folder listed that has not changed from then on */
    bool may_be_absent; /* and this, if being absent is no change either */
    bool unchanged;     /* the folder of all folders is listed all the same */
    size_t count, room;
};

#define SHARD_ALL_FOLDERS UINT64_MAX

struct shard_listing *shard_list_add(struct batch *batch, struct disk *disk, uint64_t folder);
int shard_name_compare(const void *a, const void *b);

struct job *shard_remove_folder_add(struct batch *batch, struct disk *disk, uint64_t folder);

#endif
