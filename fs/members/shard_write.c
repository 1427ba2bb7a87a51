/* Writes shard files, whole or as partials, and makes them durable. */
#include "fs/members/shard_io.h"

#include <stdlib.h>

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/members/vector.h"

/* That the folder exists is not enough: whoever made it may not have synced its parent yet. */
static int ensure_folder(struct disk *disk, uint64_t folder, bool may_be_gone)
{
    if (!may_be_gone && atomic_load(&disk->durable_folder) == folder + 1)
        return 0;
    char name[SHARD_NAME_MAX];
    shard_folder_name(disk->member, folder, name);
    int error = disk_make_folder(disk, name);
    if (error && error != -EEXIST)
        return error;
    if (error && atomic_load(&disk->durable_folder) == folder + 1)
        return 0;
    shard_root_name(disk->member, name);
    error = disk->io->sync_folder(disk->io, disk->root, name);
    if (!error)
        atomic_store(&disk->durable_folder, folder + 1);
    return error;
}

static int sync_folder_of(struct job *job, uint64_t serial)
{
    char name[SHARD_NAME_MAX];
    shard_folder_name(job->disk->member, serial >> SHARD_FOLDER_BITS, name);
    job_proceed(job);
    return job->disk->io->sync_folder(job->disk->io, job->disk->root, name);
}

static int create_file(struct disk *disk, const struct shard *shard, bool partial)
{
    char name[SHARD_NAME_MAX];
    shard_file_name(disk->member, shard->serial, shard->node, partial, name);
    int error = ensure_folder(disk, shard->serial >> SHARD_FOLDER_BITS, partial);
    return error ? error : disk_open(disk, name, IO_CREATE | IO_UNCACHED);
}

static void remove_file(struct disk *disk, uint64_t serial, uint32_t node, bool partial)
{
    char name[SHARD_NAME_MAX];
    shard_file_name(disk->member, serial, node, partial, name);
    disk->io->remove(disk->io, disk->root, name, false);
}

static uint8_t *new_heads(const struct shard *shard)
{
    uint8_t *heads = aligned_alloc(IO_ALIGN, shard_segment_count(shard) * shard_head_size(shard));
    if (heads)
        shard_start_heads(shard, heads);
    return heads;
}

/* The heads go with the last runs, each in its turn. */
static int write_runs(struct shard_store *store, int file, uint8_t *heads, bool sync_follows)
{
    const struct shard *shard = &store->shard;
    struct io *io = store->job.disk->io;
    struct vector vector = {&store->job, file, true, .longest_call = VECTOR_CALL};
    size_t head_size = shard_head_size(shard);
    uint32_t unwritten = store->last ? 0 : shard_segment_count(shard);
    for (size_t i = 0; i < store->count; i++)
        shard_sum_run(shard, &store->runs[i], heads);
    if (store->first && io->allocate && (shard->segment || !store->last))
        io->allocate(io, file, shard_file_size(shard));
    for (size_t i = 0; i < store->count; i++) {
        for (struct shard_run rest = store->runs[i]; rest.blocks;) {
            struct shard_run part = shard_run_take(shard, &rest);
            for (; unwritten <= part.block / shard_segment_blocks(shard); unwritten++)
                vector_add(&vector, shard_head_at(shard, unwritten), heads + unwritten * head_size,
                           head_size);
            vector_add(&vector, shard_block_at(shard, part.block), part.bytes,
                       (size_t)part.blocks * SHARD_BLOCK);
        }
    }
    /* The next job makes its checksums while the disk is busy with the last call. */
    if (!sync_follows && vector.length < store->job.bytes)
        job_leave_lane(&store->job);
    return vector_finish(&vector);
}

static int store_run(struct job *job)
{
    struct shard_store *store = (struct shard_store *)job;
    const struct shard *shard = &store->shard;
    struct disk *disk = job->disk;
    struct io *io = disk->io;
    int file = (job->owned = new_heads(shard)) ? create_file(disk, shard, false) : -ENOMEM;
    if (file < 0)
        return file;
    int error = write_runs(store, file, job->owned, true);
    job_proceed(job);
    if (!error)
        error = io->sync(io, file);
    io->close(io, file);
    if (error) {
        remove_file(disk, shard->serial, shard->node, false);
        return error;
    }
    disk_book(disk, (struct disk_use){job->bytes, 1});
    return sync_folder_of(job, shard->serial);
}

static int open_partial(struct disk *disk, const struct shard *shard, struct partial **opened)
{
    struct partial *partial = malloc(sizeof *partial);
    uint8_t *heads = new_heads(shard);
    int file = partial && heads ? create_file(disk, shard, true) : -ENOMEM;
    if (file < 0) {
        free(partial);
        free(heads);
        return file;
    }
    *partial = (struct partial){shard->serial, shard->node, file, heads, NULL};
    *opened = partial;
    return disk->io->truncate(disk->io, file, 0);
}

static int slice_run(struct job *job)
{
    struct shard_store *store = (struct shard_store *)job;
    const struct shard *shard = &store->shard;
    struct disk *disk = job->disk;
    struct partial *partial = partials_take(&disk->partials, shard->serial, shard->node);
    int error = partial && partial->heads ? 0 : -ESTALE;
    if (store->first) {
        partial_close(disk->io, partial);
        partial = NULL;
        error = open_partial(disk, shard, &partial);
    }
    if (!partial)
        return error;
    if (!error)
        error = write_runs(store, partial->file, partial->heads, false);
    if (error) {
        partial_close(disk->io, partial);
        remove_file(disk, shard->serial, shard->node, true);
        return error;
    }
    if (store->last) {
        free(partial->heads);
        partial->heads = NULL;
        disk_book(disk, (struct disk_use){shard_file_size(shard), 1});
    }
    partials_put(&disk->partials, partial);
    return 0;
}

static struct shard_store *add_store(struct batch *batch, struct disk *disk,
                                     const struct shard *shard, size_t max_runs,
                                     int (*run)(struct job *))
{
    struct shard_store *store =
        batch_add(batch, disk, sizeof *store + max_runs * sizeof *store->runs, run);
    if (store)
        store->shard = *shard;
    return store;
}

/* Plain shards are better written side by side, where their syncs can share a journal's commit. */
struct shard_store *shard_store_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs)
{
    struct shard_store *store = add_store(batch, disk, shard, max_runs, store_run);
    if (store) {
        store->job.lane = shard->segment ? LANE_WRITING : LANE_NONE;
        store->first = store->last = true;
    }
    return store;
}

struct shard_store *shard_slice_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs)
{
    struct shard_store *store = add_store(batch, disk, shard, max_runs, slice_run);
    if (store)
        store->job.lane = LANE_HEALING;
    return store;
}

static int end_partial(struct disk *disk, const struct shard_outcome *shard)
{
    struct partial *partial = partials_take(&disk->partials, shard->serial, shard->node);
    int error = !shard->wanted               ? 0
                : !partial || partial->heads ? -ESTALE
                                             : disk->io->sync(disk->io, partial->file);
    partial_close(disk->io, partial);
    return error;
}

/* An error that faults the member must not hide behind one that does not. */
static int graver(int error, int other)
{
    bool mild = error == -ENOSPC || error == -EDQUOT || error == -ESTALE || is_shortage(error);
    return other && (!error || mild) ? other : error;
}

static int give_name(struct disk *disk, const struct shard_outcome *shard)
{
    char partial[SHARD_NAME_MAX], name[SHARD_NAME_MAX];
    shard_file_name(disk->member, shard->serial, shard->node, true, partial);
    shard_file_name(disk->member, shard->serial, shard->node, false, name);
    return disk->io->rename(disk->io, disk->root, partial, name);
}

static int sync_names(struct shard_publishing *publishing)
{
    for (size_t i = 0; i < publishing->count; i++) {
        const struct shard_outcome *shard = &publishing->shards[i];
        bool owed = shard->published;
        for (size_t j = 0; owed && j < i; j++)
            owed = !publishing->shards[j].published ||
                   (publishing->shards[j].serial ^ shard->serial) >> SHARD_FOLDER_BITS;
        int error = owed ? sync_folder_of(&publishing->job, shard->serial) : 0;
        if (error) {
            for (size_t j = 0; j < publishing->count; j++)
                publishing->shards[j].published = false;
            return error;
        }
    }
    return 0;
}

/* All syncs come before any rename: then the first of each kind does the work of all. */
static int publish_run(struct job *job)
{
    struct shard_publishing *publishing = (struct shard_publishing *)job;
    struct shard_outcome *shards = publishing->shards;
    struct disk *disk = job->disk;
    int error = 0;
    for (size_t i = 0; i < publishing->count; i++) {
        if (!job_proceed(job))
            return -ECANCELED;
        int result = end_partial(disk, &shards[i]);
        shards[i].wanted &= !result;
        error = graver(error, result);
    }
    for (size_t i = 0; i < publishing->count; i++) {
        if (!job_proceed(job))
            return -ECANCELED;
        int result = shards[i].wanted ? give_name(disk, &shards[i]) : 0;
        shards[i].published = shards[i].wanted && !result;
        if (!shards[i].published)
            remove_file(disk, shards[i].serial, shards[i].node, true);
        error = graver(error, result);
    }
    fd_cache_clear(&disk->fds, disk->io);
    return graver(error, sync_names(publishing));
}

struct shard_publishing *shard_publish_add(struct batch *batch, struct disk *disk,
                                           size_t max_shards)
{
    struct shard_publishing *publishing = batch_add(
        batch, disk, sizeof *publishing + max_shards * sizeof *publishing->shards, publish_run);
    if (publishing)
        publishing->job.lane = LANE_HEALING;
    return publishing;
}
