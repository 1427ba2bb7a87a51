/* Reads, verifies and stores shard files. */
#include "fs/members/shard_io.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "meta/bytes.h"

#define MAX_PARTS 64

static int open_shard(struct disk *disk, const struct shard *shard, bool partial,
                      enum io_flags flags)
{
    char name[SHARD_NAME_MAX];
    shard_file_name(disk->member, shard->serial, shard->node, partial, name);
    return disk_open(disk, name, flags);
}

/* Only the pages of the head that the runs need: a cold 4 KiB read should not cost three more. */
static int read_checksums(struct shard_fetch *fetch, int file, uint8_t *head)
{
    if (!fetch->uncached && fetch->count == 1) {
        size_t at = shard_checksum_at(fetch->runs->block);
        size_t end = shard_checksum_at(fetch->runs->block + fetch->runs->blocks);
        return io_read_all(fetch->job.disk->io, file, head + at, end - at, at);
    }
    uint64_t pages = 0;
    for (size_t i = 0; i < fetch->count; i++) {
        const struct shard_run *run = &fetch->runs[i];
        size_t last = shard_checksum_at(run->block + run->blocks - 1) / SHARD_BLOCK;
        for (size_t page = shard_checksum_at(run->block) / SHARD_BLOCK; page <= last; page++)
            pages |= bit((unsigned)page);
    }
    for (unsigned page = 0, end; (page = next_in(pages, page)) < 64; page = end) {
        end = next_in(~pages, page);
        size_t at = (size_t)page * SHARD_BLOCK, length = (size_t)(end - page) * SHARD_BLOCK;
        int error = io_read_all(fetch->job.disk->io, file, head + at, length, at);
        if (error)
            return error;
        fetch->job.bytes += length;
    }
    return 0;
}

static bool run_verifies(const struct shard *shard, const struct shard_run *run,
                         const uint8_t *head)
{
    for (uint32_t i = 0; i < run->blocks; i++)
        if (load64(head + shard_checksum_at(run->block + i)) !=
            shard_checksum(shard, run->block + i, run->bytes + (size_t)i * SHARD_BLOCK))
            return false;
    return true;
}

/* Reads the runs from *next on that touch each other in the file, in one call. */
static int read_runs(struct shard_fetch *fetch, int file, const uint8_t *head, size_t *next)
{
    const struct shard_run *runs = &fetch->runs[*next];
    struct iovec parts[MAX_PARTS];
    size_t count = 0;
    for (uint32_t block = runs[0].block;
         count < MAX_PARTS && *next + count < fetch->count && runs[count].block == block; count++) {
        parts[count] = (struct iovec){runs[count].bytes, (size_t)runs[count].blocks * SHARD_BLOCK};
        fetch->job.bytes += parts[count].iov_len;
        block += runs[count].blocks;
    }
    *next += count;
    uint64_t at = shard_head_size(&fetch->shard) + (uint64_t)runs[0].block * SHARD_BLOCK;
    int error = io_read_parts(fetch->job.disk->io, file, parts, count, at);
    for (size_t i = 0; !error && i < count; i++)
        if (!run_verifies(&fetch->shard, &runs[i], head))
            error = -EBADMSG;
    return error;
}

static int fetch_run(struct job *job)
{
    struct shard_fetch *fetch = (struct shard_fetch *)job;
    uint8_t *head = job->owned = aligned_alloc(IO_ALIGN, shard_head_size(&fetch->shard));
    if (!head)
        return -ENOMEM;
    struct disk *disk = job->disk;
    struct cached_fd cached = {.file = -1};
    if (!fetch->uncached)
        cached = fd_cache_take(&disk->fds, fetch->shard.serial, fetch->shard.node);
    if (cached.file < 0)
        cached.file =
            open_shard(disk, &fetch->shard, false, fetch->uncached ? IO_UNCACHED : IO_READ);
    if (cached.file < 0)
        return cached.file;
    int error = read_checksums(fetch, cached.file, head);
    for (size_t next = 0; !error && next < fetch->count;)
        error = job_proceed(job) ? read_runs(fetch, cached.file, head, &next) : -ECANCELED;
    if (error || fetch->uncached)
        disk->io->close(disk->io, cached.file);
    else
        fd_cache_put(&disk->fds, disk->io, cached);
    return error;
}

struct shard_fetch *shard_fetch_add(struct batch *batch, struct disk *disk,
                                    const struct shard *shard, size_t max_runs)
{
    struct shard_fetch *fetch =
        batch_add(batch, disk, sizeof *fetch + max_runs * sizeof *fetch->runs, fetch_run);
    if (fetch) {
        fetch->job.timed = true;
        fetch->shard = *shard;
    }
    return fetch;
}

void shard_fetch_run(struct shard_fetch *fetch, uint32_t block, uint32_t blocks, uint8_t *bytes)
{
    struct shard_run *last = fetch->count ? &fetch->runs[fetch->count - 1] : NULL;
    if (last && last->block + last->blocks == block &&
        last->bytes + (size_t)last->blocks * SHARD_BLOCK == bytes)
        last->blocks += blocks;
    else
        fetch->runs[fetch->count++] = (struct shard_run){block, blocks, bytes};
}

struct whole_shard {
    struct job job;
    struct shard shard;
    bool replace;
    uint8_t *subchunks[];
};

static int verify_run(struct job *job)
{
    const struct shard *shard = &((struct whole_shard *)job)->shard;
    struct io *io = job->disk->io;
    int file = open_shard(job->disk, shard, false, IO_UNCACHED);
    if (file < 0)
        return file;
    job->bytes = shard_file_size(shard);
    struct buffer *buffer = buffer_new(job->bytes);
    int64_t size = buffer ? io->size(io, file) : -ENOMEM;
    int error = size < 0 ? (int)size : io_read_all(io, file, buffer->bytes, job->bytes, 0);
    if (!error && !shard_verify(shard, buffer->bytes, (size_t)size))
        error = -EBADMSG;
    buffer_release(buffer);
    io->close(io, file);
    return error;
}

struct job *shard_verify_add(struct batch *batch, struct disk *disk, const struct shard *shard)
{
    struct whole_shard *verify = batch_add(batch, disk, sizeof *verify, verify_run);
    if (verify)
        verify->shard = *shard;
    return (struct job *)verify;
}

static int search_run(struct job *job)
{
    struct shard_search *search = (struct shard_search *)job;
    FOR_EACH (node, search->nodes) {
        int file = open_shard(job->disk, &(struct shard){.serial = search->serial, .node = node},
                              false, IO_READ);
        if (is_shortage(file))
            return file;
        if (file < 0)
            search->nodes &= ~bit(node);
        else
            job->disk->io->close(job->disk->io, file);
        job_proceed(job);
    }
    return 0;
}

void shard_search_add(struct batch *batch, struct disk *disk, uint64_t serial, uint64_t nodes)
{
    struct shard_search *search = batch_add(batch, disk, sizeof *search, search_run);
    if (search) {
        search->serial = serial;
        search->nodes = nodes;
    }
}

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

static int write_file(struct whole_shard *store, int file)
{
    const struct shard *shard = &store->shard;
    struct io *io = store->job.disk->io;
    size_t head_size = shard_head_size(shard), count = 1;
    uint8_t *head = aligned_alloc(IO_ALIGN, head_size);
    struct iovec *parts = malloc((shard->alpha + 1) * sizeof *parts);
    int error = head && parts ? 0 : -ENOMEM;
    if (!error) {
        shard_make_head(shard, store->subchunks, head);
        parts[0] = (struct iovec){head, head_size};
        for (uint32_t i = 0; i < shard->alpha; i++) {
            if (i && store->subchunks[i] == store->subchunks[i - 1] + shard->subchunk)
                parts[count - 1].iov_len += shard->subchunk;
            else
                parts[count++] = (struct iovec){store->subchunks[i], shard->subchunk};
        }
        error = io_write_parts(io, file, parts, count, 0);
    }
    free(parts);
    free(head);
    job_proceed(&store->job);
    return error ? error : io->sync(io, file);
}

static int store_run(struct job *job)
{
    struct whole_shard *store = (struct whole_shard *)job;
    const struct shard *shard = &store->shard;
    struct disk *disk = job->disk;
    struct io *io = disk->io;
    uint64_t folder = shard->serial >> SHARD_FOLDER_BITS;
    int error = ensure_folder(disk, folder, store->replace);
    int file = error ? error : open_shard(disk, shard, store->replace, IO_CREATE | IO_UNCACHED);
    if (file < 0)
        return file;
    error = store->replace ? io->truncate(io, file, 0) : 0;
    if (!error)
        error = write_file(store, file);
    io->close(io, file);

    char written[SHARD_NAME_MAX], name[SHARD_NAME_MAX];
    shard_file_name(disk->member, shard->serial, shard->node, store->replace, written);
    shard_file_name(disk->member, shard->serial, shard->node, false, name);
    if (!error && store->replace) {
        error = io->rename(io, disk->root, written, name);
        fd_cache_clear(&disk->fds, io);
    }
    if (error) {
        io->remove(io, disk->root, written, false);
        return error;
    }
    disk_book(disk, (struct disk_use){job->bytes, 1});
    job_proceed(job);
    shard_folder_name(disk->member, folder, name);
    return io->sync_folder(io, disk->root, name);
}

struct job *shard_store_add(struct batch *batch, struct disk *disk, const struct shard *shard,
                            uint8_t *const *subchunks, bool replace)
{
    size_t pointers = shard->alpha * sizeof *subchunks;
    struct whole_shard *store = batch_add(batch, disk, sizeof *store + pointers, store_run);
    if (!store)
        return NULL;
    store->job.bytes = shard_file_size(shard);
    store->shard = *shard;
    store->replace = replace;
    memcpy(store->subchunks, subchunks, pointers);
    return &store->job;
}
