/* Reads a mirror's first page and its whole log. A bad record is not taken for the log's end. */
#include "fs/journal/inspect.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/journal/mirror_io.h"
#include "meta/record.h"

#define MAX_LOG (512 * MIB)

static int read_first_page(struct mirror_inspection *mirror)
{
    struct io *io = mirror->job.disk->io;
    int file = mirror_open(&mirror->job, MEMBER_DATABASE, IO_READ);
    if (file < 0)
        return file;
    uint8_t page[PAGE_BYTES];
    int error = io_read_all(io, file, page, sizeof page, 0);
    io->close(io, file);
    mirror->doubtful = error || !page_check(mirror->key, 1, page);
    if (!mirror->doubtful) {
        mirror->base = page_sequence(page);
        mirror->stored_count = page_database_count(page);
    }
    return error == -ENODATA ? 0 : error;
}

static int read_log(struct mirror_inspection *mirror, uint64_t *length)
{
    struct job *job = &mirror->job;
    struct io *io = job->disk->io;
    int file = mirror_open(job, MEMBER_LOG, IO_READ);
    if (file < 0)
        return file;
    int64_t size = io->size(io, file);
    mirror->log_size = size < 0 ? 0 : (uint64_t)size;
    *length = round_down(least(mirror->log_size, MAX_LOG), PAGE_BYTES);
    int error = size < 0 ? (int)size : (job->owned = malloc(*length + 1)) ? 0 : -ENOMEM;
    for (uint64_t at = 0; !error && at < *length; at += MIB)
        error = job_proceed(job) ? io_read_all(io, file, (uint8_t *)job->owned + at,
                                               least(MIB, *length - at), at)
                                 : -ECANCELED;
    io->close(io, file);
    return error == -ENODATA ? -ESTALE : error;
}

/* The size of the record that starts there, if it is whole and later than `base`; else 0. */
static size_t whole_record(uint64_t key, const uint8_t *record, uint64_t left, uint64_t base)
{
    if (!left || !record_check_head(key, record))
        return 0;
    struct record_head head = record_head(record);
    bool later = head.to > base && head.since >= base;
    return later && head.size <= left && record_check(key, record) ? head.size : 0;
}

static void sift_records(struct mirror_inspection *mirror, uint64_t length)
{
    uint8_t *log = mirror->job.owned;
    uint64_t latest = 0;
    for (uint64_t at = 0, size; at < length; at += size ? size : PAGE_BYTES) {
        mirror->witnessed = most(mirror->witnessed, record_witness(mirror->key, log + at));
        size = whole_record(mirror->key, log + at, length - at, mirror->base);
        if (!size)
            continue;
        if (record_head(log + at).to > latest) {
            latest = record_head(log + at).to;
            mirror->tail = at + size;
        }
        memmove(log + mirror->records_size, log + at, size);
        mirror->records_size += size;
    }
}

const uint8_t *mirror_next_record(const struct mirror_inspection *mirror, uint64_t sequence,
                                  uint64_t *at)
{
    while (*at < mirror->records_size) {
        const uint8_t *record = (const uint8_t *)mirror->job.owned + *at;
        struct record_head head = record_head(record);
        *at += head.size;
        if (head.from <= sequence && sequence < head.to)
            return record;
    }
    return NULL;
}

static int inspect_run(struct job *job)
{
    struct mirror_inspection *mirror = (struct mirror_inspection *)job;
    uint64_t length = 0, at = 0;
    struct disk *disk = job->disk;
    int64_t database = disk->io->changed(disk->io, disk->root, MEMBER_DATABASE);
    int64_t log = disk->io->changed(disk->io, disk->root, MEMBER_LOG);
    mirror->changed = database < 0 || (log > 0 && database > log) ? database : log;
    int error = read_first_page(mirror);
    if (!error)
        error = read_log(mirror, &length);
    if (error)
        return error;
    /* A checkpoint that tore the first page still has its log, which says where it began. */
    if (mirror->doubtful && !whole_record(mirror->key, job->owned, length, 0))
        return -ESTALE;
    if (mirror->doubtful)
        mirror->base = record_head(job->owned).from;
    sift_records(mirror, length);
    mirror->sequence = mirror->base;
    for (const uint8_t *record; (record = mirror_next_record(mirror, mirror->sequence, &at));) {
        mirror->sequence = record_head(record).to;
        if (mirror->doubtful)
            mirror->stored_count = record_head(record).database_count;
    }
    return 0;
}

struct mirror_inspection *mirror_inspect_add(struct batch *batch, struct disk *disk, uint64_t key)
{
    struct mirror_inspection *mirror = batch_add(batch, disk, sizeof *mirror, inspect_run);
    if (mirror)
        mirror->key = key;
    return mirror;
}
