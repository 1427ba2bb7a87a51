/* Locks a directory, writes its labels, and erases it. */
#include "fs/members/label_io.h"

#include <stdio.h>

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/members/probe.h"
#include "fs/members/shard.h"

/*
 * Read-only if it can be, so that the disk can still be remounted so. NFS needs more. Returns 1 if
 * there is no such file.
 */
static int lock_file(struct disk *disk, const char *name)
{
    struct io *io = disk->io;
    int error = -EBADF;
    for (enum io_flags flags = IO_READ; error == -EBADF && flags <= IO_WRITE; flags++) {
        int file = io->open(io, disk->root, name, flags);
        if (file < 0)
            return is_shortage(file) ? file : 1;
        error = io->lock(io, file, true);
        disk_unlock(disk, error ? file : atomic_exchange(&disk->serving, file));
    }
    if (!error)
        disk->label_locked = name == member_labels[0];
    return error == -EWOULDBLOCK ? -EBUSY : error;
}

/* The label stands in only until the lock file is made: CIFS refuses I/O to a locked file. */
static int lock_member(struct disk *disk)
{
    int result = lock_file(disk, MEMBER_LOCK);
    if (result > 0 && disk->serving < 0)
        result = lock_file(disk, member_labels[0]);
    return result > 0 ? 0 : result;
}

static int lock_run(struct job *job)
{
    struct disk *disk = job->disk;
    int error = disk->serving < 0 ? lock_member(disk) : 0;
    return error ? error : disk->io->lock(disk->io, disk->root, true);
}

struct job *lock_add(struct batch *batch, struct disk *disk)
{
    return batch_add(batch, disk, sizeof(struct job), lock_run);
}

static int unserve_run(struct job *job)
{
    disk_unlock(job->disk, atomic_exchange(&job->disk->serving, -1));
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
    int file = disk_open(job->disk, member_labels[copy], flags);
    if (file < 0)
        return file;
    int error = io_write_all(io, file, relabel->bytes, job->bytes, 0);
    /* btrfs keeps a file of less than a block in its metadata, where overwriting needs space. */
    if (!error)
        error = io->truncate(io, file, round_up(job->bytes, IO_ALIGN));
    if (!error)
        error = io->sync(io, file);
    io->close(io, file);
    return error;
}

static int make_lock_file(struct disk *disk)
{
    if (disk->serving >= 0 && !disk->label_locked)
        return 0;
    int file = disk_open(disk, MEMBER_LOCK, IO_CREATE);
    if (file < 0)
        return file == -ENOSPC || file == -EDQUOT ? 0 : file;
    disk->io->close(disk->io, file);
    return lock_member(disk);
}

/* The shard folder comes first: it tells whose the directory is if the labels are cut short. */
static int prepare_member(struct disk *disk, uint64_t member)
{
    struct io *io = disk->io;
    char name[SHARD_NAME_MAX];
    shard_root_name(member, name);
    int error = disk_make_folder(disk, name);
    if (!error)
        io->protect(io, disk->root); /* may be refused; what we make inside is private anyway */
    if (!error && disk->borrowed)
        io->give(io, disk->root, ".", disk->owner);
    if (!error || error == -EEXIST)
        error = make_lock_file(disk);
    if (!error)
        error = io->sync_folder(io, disk->root, ".");
    if (error)
        return error;
    /* A killed daemon may have left the good copy in the page cache alone. */
    int file = io->open(io, disk->root, member_labels[!disk->weak_label], IO_READ);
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
        disk->weak_label = weak ^ i; /* a failure may leave it torn */
        error = write_label(relabel, weak ^ i, first ? IO_CREATE | IO_IN_PLACE : IO_WRITE);
        if (!error && first)
            error = disk->io->sync_folder(disk->io, disk->root, ".");
    }
    if (!error && first)
        disk->labelled = true;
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
    const char *names[] = {MEMBER_LOCK, member_labels[0], member_labels[1], MEMBER_DATABASE,
                           MEMBER_LOG};
    unserve_run(job);
    fd_cache_clear(&disk->fds, disk->io);
    for (size_t i = 0; i < COUNT(names); i++) {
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
