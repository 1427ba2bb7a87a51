/* Keeps the roster's list of former members. */
#include "fs/members/former.h"

#include "fs/members/roster.h"

void former_set(struct members *members, struct watch *watch, int seat)
{
    struct roster *roster = &members->roster;
    struct former *former = &roster->formers[watch - members->watchlist.all];
    struct disk *disk = seat < 0 ? NULL : watch->disk, *before = former->disk;
    if (disk == before)
        return;
    roster_edit(members);
    if (disk) {
        disk->member = watch->probe->member;
        members->standing.admissions++; /* which has damaged stripes tried again */
    }
    *former = (struct former){disk ? disk_hold(disk) : NULL, (unsigned)seat};
    uint64_t covered = 0;
    for (size_t i = 0; i < members->watchlist.count; i++)
        covered |= roster->formers[i].disk ? bit(roster->formers[i].seat) : 0;
    members->standing.covered = covered;
    roster_edited(members, false);
    disk_release(before);
}

bool formers_are_needed(struct members *members)
{
    uint64_t wanting =
        ~members->standing.online | members->standing.behind | members->standing.lacking;
    return count_of(members->standing.holding & wanting) > members->standing.least_r;
}

void members_search_formers(struct members *members, struct batch *batch, uint64_t serial,
                            uint64_t nodes)
{
    pthread_mutex_lock(&members->roster.lock);
    for (size_t i = 0; i < members->watchlist.count; i++)
        if (members->roster.formers[i].disk)
            shard_search_add(batch, members->roster.formers[i].disk, serial, nodes);
    pthread_mutex_unlock(&members->roster.lock);
}
