/* Searches members and former members for a stripe's shards. */
#include "fs/stripes/strays.h"

int strays_find(struct stripes *stripes, const struct stripe *stripe, struct strays *strays)
{
    struct batch *batch = batch_new();
    struct disks disks;
    uint64_t nodes = stripe_nodes(stripe);
    members_search_formers(stripes->members, batch, stripe->serial, nodes);
    members_disks_to_read(stripes->members, stripes->standing->online, &disks);
    FOR_EACH (seat, disks.seats)
        shard_search_add(batch, disks.of[seat], stripe->serial,
                         nodes & ~stripe_nodes_on(stripe, bit(seat)));
    disks_release(&disks);
    strays->nodes = 0;
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next) {
        int result = job_result(job);
        uint64_t found = result ? 0 : ((struct shard_search *)job)->nodes & ~strays->nodes;
        FOR_EACH (node, found)
            strays->disks[node] = disk_hold(job->disk);
        strays->nodes |= found;
        error = is_shortage(result) ? result : 0;
    }
    batch_release(batch);
    if (error)
        strays_release(strays);
    return error;
}

void strays_release(struct strays *strays)
{
    FOR_EACH (node, strays->nodes)
        disk_release(strays->disks[node]);
}
