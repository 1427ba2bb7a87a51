#include "fs/members/look.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/members/shard.h"
#include "meta/record.h"

#define MAX_ROOTS 4
#define MAX_NAMES 1000 /* a directory with more is somebody else's */

const char *const member_labels[2] = {"label", "label.copy"};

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
    if (strcmp(name, member_labels[0]) == 0)
        listing->has_label[0] = true;
    else if (strcmp(name, member_labels[1]) == 0)
        listing->has_label[1] = true;
    else if (strcmp(name, MEMBER_DATABASE) == 0)
        look->has_database = true;
    else if (strcmp(name, MEMBER_LOG) == 0)
        look->has_log = true;
    else if (listing->root_count < MAX_ROOTS &&
             shard_parse_root(name, &listing->roots[listing->root_count]))
        listing->root_count++;
    else if (strcmp(name, MEMBER_LOCK) != 0)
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
            listing->has_label[copy] ? read_label(look, member_labels[copy], scratch) : -ENOENT;
        const struct label *label = &scratch->label;
        if (is_shortage(result))
            return result;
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

static bool mirror_looks_damaged(struct look *look)
{
    struct io *io = look->job.disk->io;
    int file =
        look->has_log ? io->open(io, look->job.disk->root, MEMBER_DATABASE, IO_READ) : -ENOENT;
    if (file < 0)
        return !is_shortage(file);
    uint8_t page[PAGE_BYTES];
    bool whole = !io_read_all(io, file, page, sizeof page, 0) && page_check(look->key, 1, page) &&
                 page_sequence(page) >= look->least_sequence &&
                 io->size(io, file) >= (int64_t)page_database_count(page) * PAGE_BYTES;
    io->close(io, file);
    return !whole;
}

/* The shard folder is the one thing that every member has, and that only its owner can enter. */
static void find_owner(struct disk *disk, uint64_t member)
{
    char name[SHARD_NAME_MAX];
    shard_root_name(member, name);
    disk->borrowed = disk->io->owner(disk->io, disk->root, name, &disk->owner) > 0;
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
        if (disk->io->locate)
            disk->io->locate(disk->io, root, &place);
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
    shelf_clear(&disk->shelf, disk->io);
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
    if (first && look->has_shard_root)
        find_owner(disk, look->member);
    if (first || look->labels_damaged)
        atomic_store(&disk->weak_label, weak);
    look->mirror_damaged = look->check_mirror && mirror_looks_damaged(look);
    return 0;
}

struct look *look_add(struct batch *batch, struct disk *disk)
{
    struct look *look = batch_add(batch, disk, sizeof *look, look_run);
    if (look)
        look->job.timed = true;
    return look;
}
