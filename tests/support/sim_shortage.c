/* What the simulated disks run short of: bytes, files, descriptors and memory. */
#include "tests/support/sim_private.h"

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "tests/support/seed.h"

uint64_t sim_free_bytes(const struct sim_disk *disk)
{
    return less(disk->capacity, node_usage(disk->root) + disk->taken);
}

uint64_t sim_free_files(const struct sim_disk *disk)
{
    if (disk->file_limit == UINT64_MAX)
        return UINT64_MAX;
    return less(disk->file_limit, node_count(disk->root));
}

void sim_leave_free(struct sim *sim, unsigned disk, uint64_t bytes, uint64_t files)
{
    struct sim_disk *squeezed = &sim->disks[disk];
    pthread_mutex_lock(&sim_mutex);
    squeezed->taken = less(less(squeezed->capacity, node_usage(squeezed->root)), bytes);
    squeezed->file_limit = files == UINT64_MAX ? files : node_count(squeezed->root) + files;
    sim_note(sim, "%u has %lld bytes and %lld files free", disk, (long long)bytes,
             (long long)files);
    pthread_mutex_unlock(&sim_mutex);
}

void sim_starve(struct sim *sim, int error, unsigned one_in, uint64_t milliseconds)
{
    pthread_mutex_lock(&sim_mutex);
    sim->shortage.error = error;
    sim->shortage.one_in = one_in;
    sim->shortage.until = clock_now() + milliseconds * MILLISECOND;
    pthread_mutex_unlock(&sim_mutex);
}

bool sim_starves(struct sim *sim)
{
    if (sim->shortage.error && clock_now() >= sim->shortage.until)
        sim->shortage.error = 0;
    return sim->shortage.error && seed_below(&sim->shortage.seed, sim->shortage.one_in) == 0;
}
