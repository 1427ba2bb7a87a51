/* Keeps the names of shards that are to go. Those that cannot be removed are left to an audit. */
#include "fs/stripes/frees.h"

#include <stdlib.h>
#include <string.h>

#define REMOVALS_AT_ONCE 2048

static void add_name(struct stripes *stripes, struct shard_name name, bool ready)
{
    struct frees *frees = &stripes->frees;
    if (frees->count == frees->room) {
        size_t room = 2 * frees->room + 64;
        struct freed_shard *larger = realloc(frees->shards, room * sizeof *larger);
        if (!larger) {
            members_request_audit(stripes->members, bit(name.seat));
            return;
        }
        frees->shards = larger;
        frees->room = room;
    }
    size_t at = ready ? frees->ready++ : frees->count;
    memmove(frees->shards + at + 1, frees->shards + at,
            (frees->count++ - at) * sizeof *frees->shards);
    frees->shards[at] = (struct freed_shard){name, 0};
    frees->sealed += ready;
}

static void add_nodes(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes,
                      bool ready)
{
    FOR_EACH (node, nodes & stripe_nodes(stripe))
        add_name(stripes,
                 (struct shard_name){stripe->serial, (uint8_t)node, stripe->seats[node], false},
                 ready);
}

void frees_defer(struct stripes *stripes, const struct stripe *stripe, uint64_t nodes)
{
    add_nodes(stripes, stripe, nodes, false);
}

void frees_discard(struct stripes *stripes, const struct stripe *stripe)
{
    add_nodes(stripes, stripe, UINT64_MAX, true);
}

size_t stripes_defer_free(struct stripes *stripes, struct shard_name name)
{
    stripes_lock(stripes);
    add_name(stripes, name, false);
    size_t count = stripes->frees.count - stripes->frees.ready;
    journal_owe(stripes->journal);
    stripes_unlock(stripes);
    return count;
}

void stripes_give_up_frees(struct stripes *stripes)
{
    uint64_t seats = 0;
    stripes_lock(stripes);
    for (size_t i = 0; i < stripes->frees.count; i++)
        seats |= bit(stripes->frees.shards[i].name.seat);
    stripes_unlock(stripes);
    members_request_audit(stripes->members, seats);
}

void frees_seal(struct frees *frees, uint64_t commit)
{
    while (frees->sealed < frees->count)
        frees->shards[frees->sealed++].commit = commit;
}

void frees_release(void *context, uint64_t commit)
{
    struct stripes *stripes = context;
    struct frees *frees = &stripes->frees;
    stripes_lock(stripes);
    size_t before = frees->ready;
    while (frees->ready < frees->sealed && frees->shards[frees->ready].commit <= commit)
        frees->ready++;
    if (frees->ready != before)
        wakeup_ring(journal_wakeup(stripes->journal));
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
    struct frees *frees = &stripes->frees;
    struct shard_name names[REMOVALS_AT_ONCE];
    pthread_mutex_lock(&frees->removing);
    stripes_lock(stripes);
    size_t count = least(frees->ready, REMOVALS_AT_ONCE);
    frees->ready -= count;
    frees->sealed -= count;
    frees->count -= count;
    for (size_t i = 0; i < count; i++)
        names[i] = frees->shards[frees->ready + i].name;
    if (count)
        memmove(frees->shards + frees->ready, frees->shards + frees->ready + count,
                (frees->count - frees->ready) * sizeof *frees->shards);
    bool more = frees->ready;
    stripes_unlock(stripes);
    if (count && !stripes->standing->stopped)
        remove_shards(stripes, names, count);
    pthread_mutex_unlock(&frees->removing);
    return more;
}
