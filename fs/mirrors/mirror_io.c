#include "fs/mirrors/mirror_io.h"

#include <stdlib.h>

#include "fs/base/numbers.h"
#include "fs/members/look.h"
#include "meta/record.h"

#define MAX_LOG (512 * MIB)

static int open_file(struct job *job, const char *name, enum io_flags flags)
{
    int file = job->disk->io->open(job->disk->io, job->disk->root, name, flags);
    return file == -ENOENT ? -ESTALE : file;
}

static int close_file(struct job *job, int file, int result)
{
    job->disk->io->close(job->disk->io, file);
    return result;
}

/* A sync that fails for want of space has still lost what it was to write. */
static int sync_file(struct job *job, int file)
{
    job_proceed(job);
    int error = job->disk->io->sync(job->disk->io, file);
    return error == -ENOSPC || error == -EDQUOT || error == -ENOMEM ? -EIO : error;
}

static uint64_t page_offset(uint32_t number)
{
    return (uint64_t)(number - 1) * PAGE_BYTES;
}

static int inspect_database(struct mirror_inspection *mirror)
{
    int file = open_file(&mirror->job, MEMBER_DATABASE, IO_READ);
    if (file < 0)
        return file;
    uint8_t page[PAGE_BYTES];
    int error = io_read_all(mirror->job.disk->io, file, page, sizeof page, 0);
    mirror->doubtful = error || !page_check(mirror->key, 1, page);
    if (!mirror->doubtful) {
        mirror->base = mirror->sequence = page_sequence(page);
        mirror->stored_count = page_database_count(page);
    }
    return close_file(&mirror->job, file, error == -ENODATA ? 0 : error);
}

/* Returns 1 if the record at the tail is whole and continues the mirror. */
static int inspect_record(struct mirror_inspection *mirror, int file)
{
    struct io *io = mirror->job.disk->io;
    uint64_t left = least(mirror->log_size, MAX_LOG) - mirror->tail;
    uint8_t first[PAGE_BYTES];
    int error =
        left < PAGE_BYTES ? -ENODATA : io_read_all(io, file, first, PAGE_BYTES, mirror->tail);
    if (error || !record_check_head(mirror->key, first))
        return error == -ENODATA ? 0 : error;
    struct record_head head = record_head(first);
    size_t size = record_size(head.count);
    /* A checkpoint that tore the first page still has its log, which says where it began. */
    bool starts = mirror->doubtful && !mirror->tail;
    if (size > left || (!starts && (head.from > mirror->sequence || head.to <= mirror->sequence)))
        return 0;

    if (mirror->tail + size > mirror->job.bytes) {
        void *larger = realloc(mirror->job.owned, 2 * (mirror->tail + size));
        if (!larger)
            return -ENOMEM;
        mirror->job.owned = larger;
        mirror->job.bytes = 2 * (mirror->tail + size);
    }
    uint8_t *record = (uint8_t *)mirror->job.owned + mirror->tail;
    error = io_read_all(io, file, record, size, mirror->tail);
    if (error || !record_check(mirror->key, record) || record_head(record).count != head.count)
        return error == -ENODATA ? 0 : error;
    if (starts)
        mirror->base = head.from;
    if (mirror->doubtful)
        mirror->stored_count = head.database_count;
    mirror->sequence = head.to;
    mirror->tail += size;
    return 1;
}

static int inspect_run(struct job *job)
{
    struct mirror_inspection *mirror = (struct mirror_inspection *)job;
    int error = inspect_database(mirror);
    int file = error ? error : open_file(job, MEMBER_LOG, IO_READ);
    if (file < 0)
        return file;
    int64_t size = job->disk->io->size(job->disk->io, file);
    int result = size < 0 ? (int)size : 1;
    mirror->log_size = (uint64_t)size;
    while (result > 0)
        result = job_proceed(job) ? inspect_record(mirror, file) : -ECANCELED;
    if (!result && mirror->doubtful && !mirror->tail)
        result = -ESTALE;
    return close_file(job, file, result);
}

struct mirror_inspection *mirror_inspect_add(struct batch *batch, struct disk *disk, uint64_t key)
{
    struct mirror_inspection *mirror = batch_add(batch, disk, sizeof *mirror, inspect_run);
    if (mirror)
        mirror->key = key;
    return mirror;
}

struct append {
    struct job job;
    const uint8_t *record;
    uint64_t tail;
    bool sync_database;
};

static int append_run(struct job *job)
{
    const struct append *append = (struct append *)job;
    struct io *io = job->disk->io;
    if (append->sync_database) {
        int database = open_file(job, MEMBER_DATABASE, IO_WRITE);
        int error = database < 0 ? database : close_file(job, database, sync_file(job, database));
        if (error)
            return error;
    }
    int file = open_file(job, MEMBER_LOG, IO_WRITE);
    if (file < 0)
        return file;
    int64_t size = io->size(io, file);
    int error = size < 0 ? (int)size : (uint64_t)size < append->tail ? -ESTALE : 0;
    if (!error && append->record)
        error = io_write_all(io, file, append->record, job->bytes, append->tail);
    if (!error) {
        disk_book(job->disk, less(append->tail + job->bytes, (uint64_t)size));
        error = sync_file(job, file);
    }
    return close_file(job, file, error);
}

struct job *mirror_append_add(struct batch *batch, struct disk *disk, const uint8_t *record,
                              uint64_t tail, bool sync_database)
{
    struct append *append = batch_add(batch, disk, sizeof *append, append_run);
    if (!append)
        return NULL;
    append->job.bytes = record ? record_size(record_head(record).count) : 0;
    append->record = record;
    append->tail = tail;
    append->sync_database = sync_database;
    return &append->job;
}

static int write_pages(struct job *job, int file, uint32_t first, uint32_t count,
                       const uint8_t *pages)
{
    if (!job_proceed(job))
        return -ECANCELED;
    return io_write_all(job->disk->io, file, pages, (size_t)count * PAGE_BYTES, page_offset(first));
}

/* Page 1 says that the whole file has reached its commit, so it is written last. */
static int checkpoint_run(struct job *job)
{
    struct mirror_checkpoint *checkpoint = (struct mirror_checkpoint *)job;
    const uint8_t *record = checkpoint->record;
    struct record_head head = record_head(record);
    struct io *io = job->disk->io;
    int file = open_file(job, MEMBER_DATABASE, IO_WRITE);
    if (file < 0)
        return file;
    int64_t size = io->size(io, file);
    int error = size < 0 ? (int)size : record_number(record, 0) == 1 ? 0 : -EINVAL;
    checkpoint->was_short = size < (int64_t)checkpoint->least_count * PAGE_BYTES;
    for (uint32_t i = 1, run; !error && i < head.count; i += run) {
        uint32_t first = record_number(record, i);
        for (run = 1; i + run < head.count && record_number(record, i + run) == first + run;)
            run++;
        error = write_pages(job, file, first, run, record_page(record, i));
    }
    if (!error)
        error = sync_file(job, file);
    if (error)
        return close_file(job, file, error);
    /* From here on a failure leaves it unknown which commit the file claims. */
    error = write_pages(job, file, 1, 1, record_page(record, 0));
    if (!error)
        error = io->truncate(io, file, (uint64_t)head.database_count * PAGE_BYTES);
    if (!error)
        error = sync_file(job, file);
    if (!error)
        disk_measure(job->disk);
    return close_file(job, file, error == -ENOSPC || error == -EDQUOT ? -ESTALE : error);
}

struct job *mirror_checkpoint_add(struct batch *batch, struct disk *disk, const uint8_t *record,
                                  uint32_t least_count)
{
    struct mirror_checkpoint *checkpoint =
        batch_add(batch, disk, sizeof *checkpoint, checkpoint_run);
    if (!checkpoint)
        return NULL;
    checkpoint->record = record;
    checkpoint->least_count = least_count;
    return &checkpoint->job;
}

struct page_read {
    struct job job;
    uint32_t first;
    uint8_t *pages;
};

static int read_run(struct job *job)
{
    const struct page_read *read = (struct page_read *)job;
    int file = open_file(job, MEMBER_DATABASE, IO_READ);
    if (file < 0)
        return file;
    int error = io_read_all(job->disk->io, file, read->pages, job->bytes, page_offset(read->first));
    return close_file(job, file, error == -ENODATA ? 0 : error);
}

struct job *mirror_read_add(struct batch *batch, struct disk *disk, uint32_t first, uint32_t count,
                            uint8_t *pages)
{
    struct page_read *read = batch_add(batch, disk, sizeof *read, read_run);
    if (!read)
        return NULL;
    read->job.bytes = (size_t)count * PAGE_BYTES;
    read->first = first;
    read->pages = pages;
    return &read->job;
}

bool mirror_peek(struct disk *disk, uint32_t number, uint8_t *page)
{
    _Static_assert(PAGE_BYTES == IO_ALIGN, "a peek reads one page");
    return disk && disk_peek(disk, MEMBER_DATABASE, page, page_offset(number));
}

static int patch_run(struct job *job)
{
    const struct mirror_patch *patch = (struct mirror_patch *)job;
    int file = open_file(job, MEMBER_DATABASE, IO_WRITE);
    if (file < 0)
        return file;
    int error = 0;
    for (uint32_t i = 0, run; !error && i < MIRROR_MAX_PATCH; i += run + 1) {
        for (run = 0; i + run < MIRROR_MAX_PATCH && patch->marked[i + run];)
            run++;
        if (run)
            error = write_pages(job, file, patch->first + i, run,
                                patch->pages + (size_t)i * PAGE_BYTES);
    }
    if (!error)
        error = sync_file(job, file);
    if (!error)
        disk_measure(job->disk);
    return close_file(job, file, error);
}

struct mirror_patch *mirror_patch_add(struct batch *batch, struct disk *disk, uint32_t first,
                                      const uint8_t *pages)
{
    struct mirror_patch *patch = batch_add(batch, disk, sizeof *patch, patch_run);
    if (patch) {
        patch->first = first;
        patch->pages = pages;
    }
    return patch;
}

static int create_file(struct job *job, const char *name, size_t size)
{
    struct io *io = job->disk->io;
    int file = open_file(job, name, IO_CREATE);
    if (file < 0)
        return file;
    int error = io->truncate(io, file, 0);
    if (!error)
        error = io_write_all(io, file, job->owned, size, 0);
    return close_file(job, file, error ? error : sync_file(job, file));
}

static int create_run(struct job *job)
{
    job->owned = calloc(1, MIRROR_LOG_BALLAST);
    int error = job->owned ? create_file(job, MEMBER_LOG, MIRROR_LOG_BALLAST) : -ENOMEM;
    if (!error)
        error = create_file(job, MEMBER_DATABASE, 0);
    return error ? error : job->disk->io->sync_folder(job->disk->io, job->disk->root, ".");
}

struct job *mirror_create_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), create_run);
}

static int trim_run(struct job *job)
{
    int file = open_file(job, MEMBER_LOG, IO_WRITE);
    if (file < 0)
        return file;
    int error = job->disk->io->truncate(job->disk->io, file, MIRROR_LOG_BALLAST);
    disk_measure(job->disk);
    return close_file(job, file, error);
}

struct job *mirror_trim_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), trim_run);
}

static int remove_run(struct job *job)
{
    struct disk *disk = job->disk;
    disk->io->remove(disk->io, disk->root, MEMBER_DATABASE, false);
    disk->io->remove(disk->io, disk->root, MEMBER_LOG, false);
    return disk_measure(disk);
}

struct job *mirror_remove_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), remove_run);
}
