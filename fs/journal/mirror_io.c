/* Appends to, checkpoints, reads, makes and removes one mirror. */
#include "fs/journal/mirror_io.h"

#include <stdlib.h>

#include "fs/base/numbers.h"
#include "meta/record.h"

/* A disk that seeks 150 times a second syncs so many in well under the time for a hang. */
#define RUNS_PER_SYNC 128

int mirror_open(struct job *job, const char *name, enum io_flags flags)
{
    int file = disk_open(job->disk, name, flags);
    return file == -ENOENT ? -ESTALE : file;
}

static int close_file(struct job *job, int file, int result)
{
    job->disk->io->close(job->disk->io, file);
    return result;
}

/* For a job that writes everything anew when it is tried again. */
static int sync_written(struct job *job, int file)
{
    job_proceed(job);
    return job->disk->io->sync(job->disk->io, file);
}

/* A sync that fails for want of space has still lost what it was to write. */
static int sync_file(struct job *job, int file)
{
    int error = sync_written(job, file);
    return error == -ENOSPC || error == -EDQUOT || error == -ENOMEM ? -EIO : error;
}

static uint64_t page_offset(uint32_t number)
{
    return (uint64_t)(number - 1) * PAGE_BYTES;
}

static int write_mark(struct job *job, int file, uint64_t key, uint64_t sequence, uint64_t at)
{
    uint8_t mark[PAGE_BYTES];
    record_make_mark(key, sequence, mark);
    job_proceed(job);
    return io_write_all(job->disk->io, file, mark, sizeof mark, at);
}

/* The mark tells a record that rots from one that a crash tore. It is worth no sync, nor an error.
 */
static int write_record(struct mirror_append *append, int file, uint64_t size)
{
    struct job *job = &append->job;
    uint64_t end = append->tail + job->bytes;
    int error = io_write_all(job->disk->io, file, append->record, job->bytes, append->tail);
    if (error)
        return error;
    disk_book(job->disk, (struct disk_use){less(end + PAGE_BYTES, size), 0});
    error = sync_written(job, file);
    if (!error)
        write_mark(job, file, append->key, record_head(append->record).to, end);
    return error;
}

/* A log that was cut short is not trusted on its own, so it grows back once it lacks no commit. */
static int restore_ballast(struct job *job, int file)
{
    struct io *io = job->disk->io;
    int64_t size = io->size(io, file);
    if (size < 0 || (uint64_t)size >= MIRROR_LOG_BALLAST)
        return size < 0 ? (int)size : 0;
    if (!(job->owned = calloc(1, MIRROR_LOG_BALLAST)))
        return -ENOMEM;
    int error =
        io_write_all(io, file, job->owned, MIRROR_LOG_BALLAST - (size_t)size, (uint64_t)size);
    if (!error)
        error = sync_written(job, file);
    return error == -ENOSPC || error == -EDQUOT ? 0 : error;
}

static int append_run(struct job *job)
{
    struct mirror_append *append = (struct mirror_append *)job;
    struct io *io = job->disk->io;
    if (append->sync_database) {
        int database = mirror_open(job, MEMBER_DATABASE, IO_WRITE);
        int error = database < 0 ? database : close_file(job, database, sync_file(job, database));
        if (error)
            return error;
    }
    int file = mirror_open(job, MEMBER_LOG, IO_WRITE);
    if (file < 0)
        return file;
    int64_t size = io->size(io, file);
    int error = size < 0 ? (int)size : (uint64_t)size < append->tail ? -ESTALE : 0;
    if (!error)
        error = append->record ? write_record(append, file, (uint64_t)size) : sync_file(job, file);
    if (!error && append->sync_database)
        error = restore_ballast(job, file);
    return close_file(job, file, error);
}

struct mirror_append *mirror_append_add(struct batch *batch, struct disk *disk,
                                        const uint8_t *record)
{
    struct mirror_append *append = batch_add(batch, disk, sizeof *append, append_run);
    if (append && record) {
        append->job.bytes = record_head(record).size;
        append->record = record;
    }
    return append;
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
    int file = mirror_open(job, MEMBER_DATABASE, IO_WRITE);
    if (file < 0)
        return file;
    int64_t size = io->size(io, file);
    int error = size < 0 ? (int)size : record_number(record, 0) == 1 ? 0 : -EINVAL;
    checkpoint->was_short = size < (int64_t)checkpoint->least_count * PAGE_BYTES;
    for (uint32_t i = 1, run, runs = 1; !error && i < head.count; i += run, runs++) {
        uint32_t first = record_number(record, i);
        for (run = 1; i + run < head.count && record_number(record, i + run) == first + run;)
            run++;
        error = write_pages(job, file, first, run, record_page(record, i));
        if (!error && (runs % RUNS_PER_SYNC == 0 || i + run == head.count))
            error = sync_written(job, file);
    }
    if (!error)
        error = write_pages(job, file, 1, 1, record_page(record, 0));
    if (!error)
        error = io->truncate(io, file, (uint64_t)head.database_count * PAGE_BYTES);
    if (!error)
        error = sync_written(job, file);
    if (!error) {
        uint64_t end = (uint64_t)head.database_count * PAGE_BYTES;
        disk_book(job->disk, (struct disk_use){less(end, (uint64_t)size), 0});
        disk_measure(job->disk);
    }
    return close_file(job, file, error);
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
    int file = mirror_open(job, MEMBER_DATABASE, IO_READ);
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
    int file = mirror_open(job, MEMBER_DATABASE, IO_WRITE);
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
    int file = mirror_open(job, name, IO_CREATE | IO_IN_PLACE);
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

struct trim {
    struct job job;
    uint64_t key, base;
};

/* What is left must not pass for the whole log, should the database's first page go bad. */
static int trim_run(struct job *job)
{
    const struct trim *trim = (struct trim *)job;
    int file = mirror_open(job, MEMBER_LOG, IO_WRITE);
    if (file < 0)
        return file;
    int error = write_mark(job, file, trim->key, trim->base, 0);
    if (!error)
        error = job->disk->io->truncate(job->disk->io, file, MIRROR_LOG_BALLAST);
    disk_measure(job->disk);
    return close_file(job, file, error);
}

struct job *mirror_trim_add(struct batch *batch, struct disk *disk, uint64_t key, uint64_t base)
{
    struct trim *trim = batch_add(batch, disk, sizeof *trim, trim_run);
    if (trim) {
        trim->key = key;
        trim->base = base;
    }
    return (struct job *)trim;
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
