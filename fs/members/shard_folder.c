/* Lists and removes the files in a member's folders of shards. */
#include "fs/members/shard_io.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"

struct removal {
    struct job job;
    size_t count;
    struct shard_name names[];
};

/* Shards that a power cut brought back would take room that has been given to others since. */
static int sync_removal(struct removal *removal)
{
    struct disk *disk = removal->job.disk;
    uint64_t synced = UINT64_MAX;
    for (size_t i = 0; i < removal->count && job_proceed(&removal->job); i++) {
        uint64_t folder = removal->names[i].serial >> SHARD_FOLDER_BITS;
        char name[SHARD_NAME_MAX];
        shard_folder_name(disk->member, folder, name);
        int error = folder == synced ? 0 : disk->io->sync_folder(disk->io, disk->root, name);
        if (error && error != -ENOENT)
            return error;
        synced = folder;
    }
    return 0;
}

static int remove_run(struct job *job)
{
    struct removal *removal = (struct removal *)job;
    struct disk *disk = job->disk;
    for (size_t i = 0; i < removal->count && job_proceed(job); i++) {
        const struct shard_name *shard = &removal->names[i];
        char name[SHARD_NAME_MAX];
        shard_file_name(disk->member, shard->serial, shard->node, shard->partial, name);
        int error = disk->io->remove(disk->io, disk->root, name, false);
        if (error && error != -ENOENT)
            return error;
    }
    fd_cache_clear(&disk->fds, disk->io);
    int error = sync_removal(removal);
    disk_measure(disk);
    return error;
}

struct job *shard_remove_add(struct batch *batch, struct disk *disk, unsigned seat,
                             const struct shard_name *names, size_t count)
{
    size_t own = 0;
    for (size_t i = 0; i < count; i++)
        own += names[i].seat == seat;
    struct removal *removal =
        batch_add(batch, disk, sizeof *removal + own * sizeof *names, remove_run);
    for (size_t i = 0; removal && i < count; i++)
        if (names[i].seat == seat)
            removal->names[removal->count++] = names[i];
    if (removal)
        qsort(removal->names, own, sizeof *names, shard_name_compare);
    return (struct job *)removal;
}

int shard_name_compare(const void *a, const void *b)
{
    const struct shard_name *x = a, *y = b;
    if (x->serial != y->serial)
        return x->serial < y->serial ? -1 : 1;
    return x->node != y->node ? x->node - y->node : x->partial - y->partial;
}

static int note_name(void *context, const char *text)
{
    struct shard_listing *listing = context;
    struct shard_name name = {0};
    uint32_t node = 0;
    job_proceed(&listing->job);
    if (listing->folder == SHARD_ALL_FOLDERS) {
        if (!shard_parse_folder(text, &name.serial))
            return 0;
        name.serial <<= SHARD_FOLDER_BITS;
    } else if (!shard_parse_file(text, &name.serial, &node, &name.partial) ||
               name.serial >> SHARD_FOLDER_BITS != listing->folder) {
        return 0;
    }
    name.node = (uint8_t)node;
    if (listing->count == listing->room) {
        listing->room = 2 * listing->room + 64;
        void *larger = realloc(listing->job.owned, listing->room * sizeof name);
        if (!larger)
            return -ENOMEM;
        listing->job.owned = larger;
    }
    ((struct shard_name *)listing->job.owned)[listing->count++] = name;
    return 0;
}

static int list_run(struct job *job)
{
    struct shard_listing *listing = (struct shard_listing *)job;
    struct disk *disk = job->disk;
    char name[SHARD_NAME_MAX];
    if (listing->folder == SHARD_ALL_FOLDERS)
        shard_root_name(disk->member, name);
    else
        shard_folder_name(disk->member, listing->folder, name);
    int64_t changed = listing->since > 0 ? disk->io->changed(disk->io, disk->root, name) : 0;
    listing->unchanged =
        changed == -ENOENT ? listing->may_be_absent : changed > 0 && changed < listing->since;
    if (listing->unchanged && listing->folder != SHARD_ALL_FOLDERS)
        return 0;
    int error = disk->io->list(disk->io, disk->root, name, note_name, listing);
    if (!error && listing->make_durable && !listing->unchanged)
        error = disk->io->sync_folder(disk->io, disk->root, name);
    if (listing->count)
        qsort(job->owned, listing->count, sizeof(struct shard_name), shard_name_compare);
    return error == -ENOENT ? 0 : error;
}

struct shard_listing *shard_list_add(struct batch *batch, struct disk *disk, uint64_t folder)
{
    struct shard_listing *listing = batch_add(batch, disk, sizeof *listing, list_run);
    if (listing)
        listing->folder = folder;
    return listing;
}

static int remove_folder_run(struct job *job)
{
    char name[SHARD_NAME_MAX];
    shard_folder_name(job->disk->member, ((struct shard_listing *)job)->folder, name);
    atomic_store(&job->disk->durable_folder, 0);
    return job->disk->io->remove(job->disk->io, job->disk->root, name, true);
}

struct job *shard_remove_folder_add(struct batch *batch, struct disk *disk, uint64_t folder)
{
    struct shard_listing *removal = batch_add(batch, disk, sizeof *removal, remove_folder_run);
    if (removal)
        removal->folder = folder;
    return (struct job *)removal;
}
