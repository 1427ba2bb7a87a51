/* Jobs on shard files. */
#ifndef FS_MEMBERS_SHARD_IO_H
#define FS_MEMBERS_SHARD_IO_H

#include "fs/members/batch.h"
#include "fs/members/shard.h"

#define SHARD_MAX_BYTES ((uint64_t)16 << 20) /* of sub-chunks; the most that a reader accepts */

/*
 * Reads and verifies runs of blocks, which ascend. Fails with -EBADMSG on a wrong checksum, and
 * -ENODATA on a short file.
 */
struct shard_fetch {
    struct job job;
    struct shard shard;
    bool uncached;
    size_t count;
    struct shard_run {
        uint32_t block, blocks;
        uint8_t *bytes;
    } runs[];
};

struct shard_fetch *shard_fetch_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs);
void shard_fetch_run(struct shard_fetch *fetch, uint32_t block, uint32_t blocks, uint8_t *bytes);

/* Checks every byte of the file, from the disk and not from a cache. Fails as a fetch does. */
struct job *shard_verify_add(struct batch *batch, struct disk *disk, const struct shard *shard);

/* Leaves in `nodes` those whose files are there. */
struct shard_search {
    struct job job;
    uint64_t serial, nodes;
};

void shard_search_add(struct batch *batch, struct disk *disk, uint64_t serial, uint64_t nodes);

/*
 * Makes the file and its name durable. With `replace`, a file of that name stays as it is until
 * the new one is whole.
 */
struct job *shard_store_add(struct batch *batch, struct disk *disk, const struct shard *shard,
                            uint8_t *const *subchunks, bool replace);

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
    bool make_durable; /* a killed daemon may have left names in the page cache alone */
    size_t count, room;
};

#define SHARD_ALL_FOLDERS UINT64_MAX

struct shard_listing *shard_list_add(struct batch *batch, struct disk *disk, uint64_t folder);
int shard_name_compare(const void *a, const void *b);

struct job *shard_remove_folder_add(struct batch *batch, struct disk *disk, uint64_t folder);

#endif
