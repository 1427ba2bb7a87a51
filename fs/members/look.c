#include "fs/members/look.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/members/shard.h"
#include "meta/record.h"

#define MAX_ROOTS 4
#define MAX_NAMES 1000 /* a directory with more is somebody else's */

static const char *const label_names[2] = {"label", "label.copy"};

bool look_means_absent(int error)
{
    return error == -ENOENT || error == -ENOTDIR || error == -ENOTCONN || error == -ECONNABORTED ||
           error == -ESTALE || error == -ENODEV || error == -ENXIO;
}

struct listing {
    struct look *look;
    uint64_t roots[MAX_ROOTS];
    unsigned root_count, names;
    bool has_label[2];
};

static int note_name(void *context, const char *name)
{
    struct listing *listing = context;
    struct look *look = listing->look;
    if (strcmp(name, "lost+found") == 0)
        return 0;
    look->empty = false;
    if (strcmp(name, label_names[0]) == 0)
        listing->has_label[0] = true;
    else if (strcmp(name, label_names[1]) == 0)
        listing->has_label[1] = true;
    else if (strcmp(name, MEMBER_DATABASE) == 0)
        look->has_database = true;
    else if (strcmp(name, MEMBER_LOG) == 0)
        look->has_log = true;
    else if (listing->root_count < MAX_ROOTS &&
             shard_parse_root(name, &listing->roots[listing->root_count]))
        listing->root_count++;
    else
        look->others_files = true;
    return ++listing->names > MAX_NAMES;
}

static bool lists_root(const struct listing *listing, uint64_t member)
{
    for (unsigned i = 0; i < listing->root_count; i++)
        if (listing->roots[i] == member)
            return true;
    return false;
}

struct scratch {
    struct label label;
    uint8_t bytes[LABEL_MAX_BYTES];
};

static int read_label(struct look *look, const char *name, struct scratch *scratch)
{
    struct io *io = look->job.disk->io;
    int file = io->open(io, look->job.disk->root, name, IO_READ);
    if (file < 0)
        return file;
    size_t length = 0;
    int result = -EBADMSG;
    while (result == -EBADMSG && length < sizeof scratch->bytes) {
        struct iovec rest = {scratch->bytes + length, sizeof scratch->bytes - length};
        ssize_t got = io->read(io, file, &rest, 1, length);
        if (got <= 0) {
            result = got ? (int)got : result;
            break;
        }
        length += (size_t)got;
        result = label_decode(scratch->bytes, length, &scratch->label);
    }
    io->close(io, file);
    look->looks_newer |= label_looks_newer(scratch->bytes, length);
    return result;
}

/* Keeps the later copy. A label that names another member than the shard folder was misplaced. */
static int read_labels(struct look *look, const struct listing *listing, unsigned *weak)
{
    struct scratch *scratch = look->job.owned = malloc(sizeof *scratch);
    if (!scratch)
        return -ENOMEM;
    int failure = 0;
    for (unsigned copy = 0; copy < 2; copy++) {
        int result =
            listing->has_label[copy] ? read_label(look, label_names[copy], scratch) : -ENOENT;
        const struct label *label = &scratch->label;
        if (!result && listing->root_count && !lists_root(listing, label->member))
            result = -EBADMSG;
        look->newer_format |= result == -EPROTO;
        look->labels_absent += result == -ENOENT;
        look->labels_damaged += result && result != -ENOENT;
        if (result && result != -ENOENT && result != -EBADMSG && result != -EPROTO)
            failure = result;
        if (result)
            continue;
        int order = look->has_label ? label_compare(label, &look->label) : 1;
        if (order > 0 || (!order && label->claimed >= look->label.claimed)) {
            look->label = *label;
            *weak = !copy;
        }
        look->has_label = true;
    }
    return look->has_label ? 0 : failure;
}

static bool mirror_looks_whole(struct look *look)
{
    struct io *io = look->job.disk->io;
    int file = look->has_log ? io->open(io, look->job.disk->root, MEMBER_DATABASE, IO_READ) : -1;
    if (file < 0)
        return false;
    uint8_t page[PAGE_BYTES];
    bool whole = !io_read_all(io, file, page, sizeof page, 0) && page_check(look->key, 1, page) &&
                 page_sequence(page) >= look->least_sequence &&
                 io->size(io, file) >= (int64_t)page_database_count(page) * PAGE_BYTES;
    io->close(io, file);
    return whole;
}

/* The open handle would go on working in a directory that was moved away or unmounted. */
static int follow_path(struct look *look)
{
    struct disk *disk = look->job.disk;
    struct io_place place;
    int root = disk->io->attach(disk->io, disk->path, &place);
    if (root < 0)
        return root;
    if (disk->root < 0) {
        disk->root = root;
        disk->place = place;
    } else {
        disk->io->close(disk->io, root);
        look->moved = place.device != disk->place.device || place.inode != disk->place.inode;
    }
    return 0;
}

static int look_run(struct job *job)
{
    struct look *look = (struct look *)job;
    struct disk *disk = job->disk;
    bool first = disk->root < 0;
    int error = follow_path(look);
    if (error || look->moved)
        return error;

    struct listing listing = {.look = look};
    unsigned weak = 0;
    look->empty = true;
    error = disk->io->list(disk->io, disk->root, ".", note_name, &listing);
    job_proceed(job);
    if (error >= 0)
        error = read_labels(look, &listing, &weak);
    job_proceed(job);
    if (!error)
        error = disk_measure(disk);
    if (error)
        return error;

    if (look->has_label)
        look->member = look->label.member;
    else if (listing.root_count == 1)
        look->member = listing.roots[0];
    look->has_shard_root = lists_root(&listing, look->member);
    if (first || look->labels_damaged)
        atomic_store(&disk->weak_label, weak);
    look->mirror_damaged = look->check_mirror && !mirror_looks_whole(look);
    return 0;
}

struct look *look_add(struct batch *batch, struct disk *disk)
{
    struct look *look = batch_add(batch, disk, sizeof *look, look_run);
    if (look)
        look->job.timed = true;
    return look;
}

/* Read-only if it can be, so that the disk can still be remounted so. NFS needs more. */
static int lock_label(struct disk *disk)
{
    struct io *io = disk->io;
    int error = -EBADF;
    for (enum io_flags flags = IO_READ; error == -EBADF && flags <= IO_WRITE; flags++) {
        int file = io->open(io, disk->root, label_names[0], flags);
        if (file < 0)
            return 0;
        error = io->lock(io, file, true);
        if (error)
            io->close(io, file);
        else
            disk->serving = file;
    }
    return error == -EWOULDBLOCK ? -EBUSY : error;
}

static int lock_run(struct job *job)
{
    struct disk *disk = job->disk;
    int error = disk->serving < 0 ? lock_label(disk) : 0;
    return error ? error : disk->io->lock(disk->io, disk->root, true);
}

struct job *lock_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), lock_run);
}

static int unserve_run(struct job *job)
{
    int file = atomic_exchange(&job->disk->serving, -1);
    if (file >= 0)
        job->disk->io->close(job->disk->io, file);
    return 0;
}

struct job *unserve_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), unserve_run);
}

struct relabel {
    struct job job;
    uint64_t member;
    uint8_t bytes[LABEL_MAX_BYTES];
};

static int write_label(struct relabel *relabel, unsigned copy, enum io_flags flags)
{
    struct job *job = &relabel->job;
    struct io *io = job->disk->io;
    job_proceed(job);
    int file = io->open(io, job->disk->root, label_names[copy], flags);
    if (file < 0)
        return file;
    int error = io_write_all(io, file, relabel->bytes, job->bytes, 0);
    if (!error)
        error = io->truncate(io, file, job->bytes);
    if (!error)
        error = io->sync(io, file);
    io->close(io, file);
    return error;
}

/* The shard folder comes first: it tells whose the directory is if the labels are cut short. */
static int prepare_member(struct disk *disk, uint64_t member)
{
    struct io *io = disk->io;
    char name[SHARD_NAME_MAX];
    shard_root_name(member, name);
    int error = io->make_folder(io, disk->root, name);
    if (!error)
        io->protect(io, disk->root); /* may be refused; what we make inside is private anyway */
    if (!error || error == -EEXIST)
        error = io->sync_folder(io, disk->root, ".");
    if (error)
        return error;
    /* A killed daemon may have left the good copy in the page cache alone. */
    int file = io->open(io, disk->root, label_names[!disk->weak_label], IO_READ);
    if (file < 0)
        return file == -ENOENT ? 0 : file;
    error = io->sync(io, file);
    io->close(io, file);
    return error;
}

static int relabel_run(struct job *job)
{
    struct relabel *relabel = (struct relabel *)job;
    struct disk *disk = job->disk;
    bool first = !disk->labelled;
    unsigned weak = disk->weak_label;
    int error = first ? prepare_member(disk, relabel->member) : 0;
    for (unsigned i = 0; !error && i < 2; i++) {
        error = write_label(relabel, weak ^ i, first ? IO_CREATE : IO_WRITE);
        if (!error && first)
            error = disk->io->sync_folder(disk->io, disk->root, ".");
    }
    if (!error && first) {
        disk->labelled = true;
        if (disk->serving < 0)
            error = lock_label(disk);
    }
    return error;
}

struct job *relabel_add(struct batch *batch, struct disk *disk, const struct label *label)
{
    struct relabel *relabel = batch_add(batch, disk, sizeof *relabel, relabel_run);
    if (!relabel)
        return NULL;
    relabel->member = label->member;
    relabel->job.bytes = label_encode(label, relabel->bytes);
    return &relabel->job;
}

struct erasure {
    struct job *job;
    const char *folder;
    unsigned depth;
};

static int erase_folder(struct job *job, const char *folder, unsigned depth);

static int erase_name(void *context, const char *name)
{
    const struct erasure *erasure = context;
    struct disk *disk = erasure->job->disk;
    uint64_t number;
    uint32_t node;
    bool partial;
    bool ours = erasure->depth == 0   ? shard_parse_root(name, &number)
                : erasure->depth == 1 ? shard_parse_folder(name, &number)
                                      : shard_parse_file(name, &number, &node, &partial);
    if (!ours)
        return 0;
    char path[SHARD_NAME_MAX];
    snprintf(path, sizeof path, "%s%s%s", erasure->depth ? erasure->folder : "",
             erasure->depth ? "/" : "", name);
    job_proceed(erasure->job);
    bool folder = erasure->depth < 2;
    int error = folder ? erase_folder(erasure->job, path, erasure->depth + 1) : 0;
    if (!error)
        error = disk->io->remove(disk->io, disk->root, path, folder);
    return error == -ENOENT ? 0 : error;
}

static int erase_folder(struct job *job, const char *folder, unsigned depth)
{
    struct io *io = job->disk->io;
    return io->list(io, job->disk->root, folder, erase_name, &(struct erasure){job, folder, depth});
}

static int erase_run(struct job *job)
{
    struct disk *disk = job->disk;
    const char *names[] = {label_names[0], label_names[1], MEMBER_DATABASE, MEMBER_LOG};
    unserve_run(job);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        int error = disk->io->remove(disk->io, disk->root, names[i], false);
        if (error && error != -ENOENT)
            return error;
    }
    int error = erase_folder(job, ".", 0);
    return error ? error : disk->io->sync_folder(disk->io, disk->root, ".");
}

struct job *erase_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), erase_run);
}
