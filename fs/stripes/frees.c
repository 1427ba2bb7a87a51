/* Keeps the names of shards that are to go. Those that cannot be removed are left to an audit. */
#include "fs/stripes/frees.h"

#include <stdlib.h>
#include <string.h>

#define REMOVALS_AT_ONCE 2048

static void names_add(struct stripes *stripes, struct shard_names *list, struct shard_name name)
{
    if (list->count == list->room) {
        size_t room = 2 * list->room + 64;
        struct shard_name *larger = realloc(list->names, room * sizeof name);
        if (!larger) {
            members_request_audit(stripes->members, bit(name.seat));
            return;
        }
        list->names = larger;
        list->room = room;
    }
    list->names[list->count++] = name;
}

static void add_nodes(struct stripes *stripes, struct shard_names *list,
                      const struct stripe *stripe, uint64_t nodes)
{
    FOR_EACH (node, nodes & stripe_nodes(stripe))
        names_add(stripes, list,
                  (struct shard_name){stripe->serial, (uint8_t)node, stripe->seats[node], false});
}

void frees_defer(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes)
{
    add_nodes(stripes, &stripes->frees.deferred, stripe, nodes);
}

void frees_discard(struct stripes *stripes, const struct stripe *stripe)
{
    add_nodes(stripes, &stripes->frees.ready, stripe, UINT64_MAX);
}

size_t stripes_defer_free(struct stripes *stripes, struct shard_name name)
{
    stripes_lock(stripes);
    names_add(stripes, &stripes->frees.deferred, name);
    size_t count = stripes->frees.deferred.count;
    journal_owe(stripes->journal);
    stripes_unlock(stripes);
    return count;
}

void frees_release(void *context)
{
    struct stripes *stripes = context;
    struct frees *frees = &stripes->frees;
    struct shard_names *deferred = &frees->deferred;
    stripes_lock(stripes);
    for (size_t i = 0; i < frees->sealed; i++)
        names_add(stripes, &frees->ready, deferred->names[i]);
    if (frees->sealed) {
        deferred->count -= frees->sealed;
        memmove(deferred->names, deferred->names + frees->sealed,
                deferred->count * sizeof *deferred->names);
        wakeup_ring(journal_wakeup(stripes->journal));
    }
    frees->sealed = 0;
    stripes_unlock(stripes);
}

static void remove_shards(struct stripes *stripes, const struct shard_name *names, size_t count)
{
    uint64_t seats = 0;
    for (size_t i = 0; i < count; i++)
        seats |= bit(names[i].seat);
    struct disks disks;
    struct batch *batch = batch_new();
    members_disks_to_write(stripes->members, seats, &disks);
    FOR_EACH (seat, seats)
        job_for_seat(shard_remove_add(batch, disks.of[seat], seat, names, count), seat);
    disks_release(&disks);
    if (!batch_run(batch))
        for (struct job *job = batch_jobs(batch); job; job = job->next)
            seats &= members_judge_write(stripes->members, job, "a folder") ? UINT64_MAX
                                                                            : ~bit(job->seat);
    batch_release(batch);
    if (seats & stripes->standing->online)
        members_request_audit(stripes->members, seats);
}

bool frees_remove_some(struct stripes *stripes)
{
    struct shard_names *freed = &stripes->frees.ready;
    struct shard_name names[REMOVALS_AT_ONCE];
    pthread_mutex_lock(&stripes->frees.removing);
    stripes_lock(stripes);
    size_t count = least(freed->count, REMOVALS_AT_ONCE);
    freed->count -= count;
    if (count)
        memcpy(names, freed->names + freed->count, count * sizeof *names);
    bool more = freed->count;
    stripes_unlock(stripes);
    if (count && !stripes->standing->stopped)
        remove_shards(stripes, names, count);
    pthread_mutex_unlock(&stripes->frees.removing);
    return more;
}
