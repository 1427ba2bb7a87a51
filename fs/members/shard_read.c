/* Reads, verifies and looks for shard files. */
#include "fs/members/shard_io.h"

#include <stdlib.h>

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/members/vector.h"
#include "meta/bytes.h"

#define UNHURRIED_CALL (256 * KIB)

static int open_shard(struct disk *disk, const struct shard *shard, enum io_flags flags)
{
    char name[SHARD_NAME_MAX];
    shard_file_name(disk->member, shard->serial, shard->node, false, name);
    return disk_open(disk, name, flags);
}

static uint32_t segment_of(const struct shard_fetch *fetch, uint32_t block)
{
    return block / shard_segment_blocks(&fetch->shard);
}

/* The job owns room for the heads from the first run's on. */
static uint8_t *head_for(const struct shard_fetch *fetch, uint32_t block)
{
    uint32_t place = segment_of(fetch, block) - segment_of(fetch, fetch->runs->block);
    return (uint8_t *)fetch->job.owned + place * shard_head_size(&fetch->shard);
}

/* Only the pages of the head that the runs need: a cold 4 KiB read should not cost three more. */
static void add_head(const struct shard_fetch *fetch, struct vector *vector,
                     const struct shard_run *part)
{
    const struct shard *shard = &fetch->shard;
    uint8_t *head = head_for(fetch, part->block);
    uint64_t at = shard_head_at(shard, segment_of(fetch, part->block)), pages = shard->segment != 0;
    if (!fetch->uncached && fetch->count == 1) {
        size_t from = shard_checksum_at(shard, part->block);
        vector_add(vector, at + from, head + from, part->blocks * sizeof(uint64_t));
        return;
    }
    for (size_t i = 0; !shard->segment && i < fetch->count; i++) {
        const struct shard_run *run = &fetch->runs[i];
        size_t last = shard_checksum_at(shard, run->block + run->blocks - 1) / SHARD_BLOCK;
        for (size_t page = shard_checksum_at(shard, run->block) / SHARD_BLOCK; page <= last; page++)
            pages |= bit((unsigned)page);
    }
    FOR_EACH (page, pages)
        vector_add(vector, at + (size_t)page * SHARD_BLOCK, head + (size_t)page * SHARD_BLOCK,
                   SHARD_BLOCK);
}

/* In the order of the file, with the checksums on the way. */
static int read_runs(struct shard_fetch *fetch, int file)
{
    struct vector vector = {&fetch->job, file,
                            .longest_call = fetch->unhurried ? UNHURRIED_CALL : VECTOR_CALL};
    uint32_t unread = 0; /* the first segment whose head is not asked for yet */
    for (size_t i = 0; i < fetch->count; i++) {
        for (struct shard_run rest = fetch->runs[i]; rest.blocks;) {
            struct shard_run part = shard_run_take(&fetch->shard, &rest);
            if (segment_of(fetch, part.block) >= unread) {
                add_head(fetch, &vector, &part);
                unread = segment_of(fetch, part.block) + 1;
            }
            vector_add(&vector, shard_block_at(&fetch->shard, part.block), part.bytes,
                       (size_t)part.blocks * SHARD_BLOCK);
        }
    }
    return vector_finish(&vector);
}

static bool run_verifies(const struct shard_fetch *fetch, const struct shard_run *run)
{
    for (uint32_t i = 0, block = run->block; i < run->blocks; i++, block++)
        if (load64(head_for(fetch, block) + shard_checksum_at(&fetch->shard, block)) !=
            shard_checksum(&fetch->shard, block, run->bytes + (size_t)i * SHARD_BLOCK))
            return false;
    return true;
}

static int fetch_run(struct job *job)
{
    struct shard_fetch *fetch = (struct shard_fetch *)job;
    struct disk *disk = job->disk;
    uint32_t last = 0;
    for (size_t i = 0; i < fetch->count; i++)
        last = (uint32_t)most(last, fetch->runs[i].block + fetch->runs[i].blocks - 1);
    size_t heads = segment_of(fetch, last) - segment_of(fetch, fetch->runs->block) + 1;
    if (!(job->owned = aligned_alloc(IO_ALIGN, heads * shard_head_size(&fetch->shard))))
        return -ENOMEM;
    struct cached_fd cached = {.file = -1};
    if (!fetch->uncached)
        cached = fd_cache_take(&disk->fds, fetch->shard.serial, fetch->shard.node);
    if (cached.file < 0)
        cached.file = open_shard(disk, &fetch->shard, fetch->uncached ? IO_UNCACHED : IO_READ);
    if (cached.file < 0)
        return cached.file;
    int error = read_runs(fetch, cached.file);
    job_leave_lane(job);
    for (size_t i = 0; !error && i < fetch->count; i++)
        error = run_verifies(fetch, &fetch->runs[i]) ? 0 : -EBADMSG;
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

struct verification {
    struct job job;
    struct shard shard;
    size_t buffer_size;
};

static int verify_file(struct verification *verification, int file, uint8_t *bytes)
{
    struct job *job = &verification->job;
    struct io *io = job->disk->io;
    int64_t size = io->size(io, file);
    if (size < 0 || (uint64_t)size != job->bytes)
        return size < 0 ? (int)size : (uint64_t)size < job->bytes ? -ENODATA : -EBADMSG;
    for (uint64_t at = 0, length; at < job->bytes; at += length) {
        length = least(job->bytes - at, verification->buffer_size);
        int error = job_proceed(job) ? io_read_all(io, file, bytes, length, at) : -ECANCELED;
        if (error || !shard_verify(&verification->shard, job->owned, at, bytes, length))
            return error ? error : -EBADMSG;
    }
    return 0;
}

static int verify_run(struct job *job)
{
    struct verification *verification = (struct verification *)job;
    int file = open_shard(job->disk, &verification->shard, IO_UNCACHED);
    if (file < 0)
        return file;
    struct buffer *buffer = buffer_new(verification->buffer_size);
    job->owned = malloc(shard_head_size(&verification->shard));
    int error = buffer && job->owned ? verify_file(verification, file, buffer->bytes) : -ENOMEM;
    buffer_release(buffer);
    job->disk->io->close(job->disk->io, file);
    return error;
}

struct job *shard_verify_add(struct batch *batch, struct disk *disk, const struct shard *shard,
                             size_t buffer_size)
{
    struct verification *verification = batch_add(batch, disk, sizeof *verification, verify_run);
    if (!verification)
        return NULL;
    verification->job.lane = LANE_HEALING;
    verification->job.bytes = shard_file_size(shard);
    verification->shard = *shard;
    verification->buffer_size =
        round_up(clamp(buffer_size, 1, shard_file_size(shard)), SHARD_BLOCK);
    return &verification->job;
}

static int search_run(struct job *job)
{
    struct shard_search *search = (struct shard_search *)job;
    FOR_EACH (node, search->nodes) {
        int file =
            open_shard(job->disk, &(struct shard){.serial = search->serial, .node = node}, IO_READ);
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
