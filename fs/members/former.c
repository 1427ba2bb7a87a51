/* Keeps the roster's list of former members. */
#include "fs/members/former.h"

#include "fs/members/shard_io.h"
#include "fs/volume/state.h"

int former_seat(struct volume *volume, const struct site *site)
{
    const struct look *look = site->look;
    if (site_result(site) || !look->has_label || !look->has_shard_root)
        return -1;
    pthread_mutex_lock(&volume->roster.lock);
    bool trusted = label_is_ancestor(&look->label, &volume->roster.label);
    pthread_mutex_unlock(&volume->roster.lock);
    return trusted ? label_seat_of(&look->label, look->member) : -1;
}

void former_set(struct volume *volume, struct site *site, int seat)
{
    struct roster *roster = &volume->roster;
    struct former *former = &roster->formers[site - volume->sites.all];
    struct disk *disk = seat < 0 ? NULL : site->disk, *before = former->disk;
    if (disk == before)
        return;
    roster_edit(volume);
    if (disk) {
        disk->member = site->look->member;
        roster->admissions++; /* which has damaged stripes tried again */
    }
    *former = (struct former){disk ? disk_hold(disk) : NULL, (unsigned)seat};
    uint64_t covered = 0;
    for (size_t i = 0; i < volume->sites.count; i++)
        covered |= roster->formers[i].disk ? bit(roster->formers[i].seat) : 0;
    roster->covered = covered;
    roster_edited(volume, false);
    disk_release(before);
}

bool formers_are_needed(struct volume *volume)
{
    const struct roster *roster = &volume->roster;
    uint64_t wanting = ~roster->online | roster->behind | volume->ledger.lacking_seats;
    return count_of(roster->holding & wanting) > volume->ledger.least_r;
}

void formers_search(struct volume *volume, struct batch *batch, uint64_t serial, uint64_t nodes)
{
    pthread_mutex_lock(&volume->roster.lock);
    for (size_t i = 0; i < volume->sites.count; i++)
        if (volume->roster.formers[i].disk)
            shard_search_add(batch, volume->roster.formers[i].disk, serial, nodes);
    pthread_mutex_unlock(&volume->roster.lock);
}
