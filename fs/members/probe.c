/* Lists a directory, and reads its labels. */
#include "fs/members/probe.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/members/shard.h"

#define MAX_ROOTS 4
#define MAX_NAMES 1000 /* a directory with more is somebody else's */

const char *const member_labels[2] = {"label", "label.copy"};

struct listing {
    struct probe *probe;
    uint64_t roots[MAX_ROOTS];
    unsigned root_count, names;
    bool has_label[2];
};

static int note_name(void *context, const char *name)
{
    struct listing *listing = context;
    struct probe *probe = listing->probe;
    if (strcmp(name, "lost+found") == 0)
        return 0;
    probe->empty = false;
    if (strcmp(name, member_labels[0]) == 0)
        listing->has_label[0] = true;
    else if (strcmp(name, member_labels[1]) == 0)
        listing->has_label[1] = true;
    else if (strcmp(name, MEMBER_DATABASE) == 0)
        probe->has_database = true;
    else if (strcmp(name, MEMBER_LOG) == 0)
        probe->has_log = true;
    else if (listing->root_count < MAX_ROOTS &&
             shard_parse_root(name, &listing->roots[listing->root_count]))
        listing->root_count++;
    else if (strcmp(name, MEMBER_LOCK) != 0)
        probe->others_files = true;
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

static int read_label(struct probe *probe, const char *name, struct scratch *scratch)
{
    struct io *io = probe->job.disk->io;
    int file = io->open(io, probe->job.disk->root, name, IO_READ);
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
    probe->looks_newer |= label_looks_newer(scratch->bytes, length);
    return result;
}

/* Keeps the later copy. A label that names another member than the shard folder was misplaced. */
static int read_labels(struct probe *probe, const struct listing *listing, unsigned *weak)
{
    struct scratch *scratch = probe->job.owned = malloc(sizeof *scratch);
    if (!scratch)
        return -ENOMEM;
    int failure = 0;
    for (unsigned copy = 0; copy < 2; copy++) {
        int result =
            listing->has_label[copy] ? read_label(probe, member_labels[copy], scratch) : -ENOENT;
        const struct label *label = &scratch->label;
        if (is_shortage(result))
            return result;
        if (!result && listing->root_count && !lists_root(listing, label->member))
            result = -EBADMSG;
        probe->newer_format |= result == -EPROTO;
        probe->labels_absent += result == -ENOENT;
        probe->labels_damaged += result && result != -ENOENT;
        if (result && result != -ENOENT && result != -EBADMSG && result != -EPROTO)
            failure = result;
        if (result)
            continue;
        int order = probe->has_label ? label_compare(label, &probe->label) : 1;
        if (order > 0 || (!order && label->claimed >= probe->label.claimed)) {
            probe->label = *label;
            *weak = !copy;
        }
        probe->has_label = true;
    }
    return probe->has_label ? 0 : failure;
}

static void sample_mirror(struct probe *probe)
{
    struct mirror_sample *sample = &probe->sample;
    struct io *io = probe->job.disk->io;
    sample->taken_at = clock_now();
    int file =
        probe->has_log ? io->open(io, probe->job.disk->root, MEMBER_DATABASE, IO_READ) : -ENOENT;
    int error = file < 0 ? file : io_read_all(io, file, sample->first_page, IO_ALIGN, 0);
    sample->size = error ? error : io->size(io, file);
    if (file >= 0)
        io->close(io, file);
    probe->sample_mirror = !is_shortage(error);
}

/* The shard folder is the one thing that every member has, and that only its owner can enter. */
static void find_owner(struct disk *disk, uint64_t member)
{
    char name[SHARD_NAME_MAX];
    shard_root_name(member, name);
    disk->borrowed = disk->io->owner(disk->io, disk->root, name, &disk->owner) > 0;
}

/* The open handle would go on working in a directory that was moved away or unmounted. */
static int follow_path(struct probe *probe)
{
    struct disk *disk = probe->job.disk;
    struct io_place place;
    int root = disk->io->attach(disk->io, disk->path, &place);
    if (root < 0)
        return root;
    if (disk->root < 0) {
        if (disk->io->locate)
            disk->io->locate(disk->io, root, &place);
        disk->root = root;
        disk->place = place;
    } else {
        disk->io->close(disk->io, root);
        probe->moved = place.device != disk->place.device || place.inode != disk->place.inode;
    }
    return 0;
}

static bool take_stamp(struct disk *disk, const char *name, int64_t *stamp)
{
    return (*stamp = disk->io->changed(disk->io, disk->root, name)) > 0;
}

/* The disk of a trailing mirror should sleep, and its files may not be in the cache. */
static void take_stamps(struct probe *probe)
{
    struct disk *disk = probe->job.disk;
    struct probe_stamps *stamps = &probe->stamps;
    bool taken = take_stamp(disk, ".", &stamps->folder) &&
                 take_stamp(disk, member_labels[0], &stamps->labels[0]) &&
                 take_stamp(disk, member_labels[1], &stamps->labels[1]);
    if (taken && probe->sample_mirror && !probe->sample.trailing)
        taken = take_stamp(disk, MEMBER_DATABASE, &stamps->database) &&
                take_stamp(disk, MEMBER_LOG, &stamps->log);
    if (!taken)
        *stamps = (struct probe_stamps){0};
    probe->unchanged = taken && memcmp(stamps, &probe->known, sizeof *stamps) == 0;
}

static void pin_labels(struct disk *disk)
{
    for (size_t i = 0; disk->place.local && i < COUNT(disk->pins); i++) {
        int old = atomic_exchange(&disk->pins[i],
                                  disk->io->open(disk->io, disk->root, member_labels[i], IO_READ));
        if (old >= 0)
            disk->io->close(disk->io, old);
    }
}

static int probe_run(struct job *job)
{
    struct probe *probe = (struct probe *)job;
    struct disk *disk = job->disk;
    bool first = disk->root < 0;
    fd_cache_clear(&disk->fds, disk->io);
    int error = follow_path(probe);
    if (error || probe->moved)
        return error;

    if (!first)
        take_stamps(probe);
    /* Or a member that has changed would seem slow beside those that have not. */
    job->timed_until = clock_now();
    job_proceed(job);
    if (probe->unchanged)
        return disk_measure(disk);

    struct listing listing = {.probe = probe};
    unsigned weak = 0;
    probe->empty = true;
    error = disk->io->list(disk->io, disk->root, ".", note_name, &listing);
    job_proceed(job);
    if (error >= 0)
        error = read_labels(probe, &listing, &weak);
    job_proceed(job);
    if (!error)
        error = disk_measure(disk);
    if (error)
        return error;

    if (probe->has_label)
        probe->member = probe->label.member;
    else if (listing.root_count == 1)
        probe->member = listing.roots[0];
    probe->has_shard_root = lists_root(&listing, probe->member);
    if (first && probe->has_shard_root)
        find_owner(disk, probe->member);
    if (first || probe->labels_damaged)
        atomic_store(&disk->weak_label, weak);
    if (probe->sample_mirror)
        sample_mirror(probe);
    if (disk->online)
        pin_labels(disk);
    return 0;
}

struct probe *probe_add(struct batch *batch, struct disk *disk)
{
    struct probe *probe = batch_add(batch, disk, sizeof *probe, probe_run);
    if (probe)
        probe->job.timed = true;
    return probe;
}
