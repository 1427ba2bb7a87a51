#include "fs/healing/seats.h"

#include "fs/members/tenure.h"
#include "fs/volume/change.h"
#include "fs/volume/state.h"

/* With the volume's lock. */
static uint64_t releasable(struct volume *volume, uint64_t seats)
{
    FOR_EACH (seat, seats & volume->roster.holding & ~volume->mirrors.live) {
        bool leaving = has(volume->roster.draining | ~volume->roster.online, seat);
        if (leaving && !volume->ledger.stored[seat] && !volume->space.pending[seat] &&
            count_of(change_staying(volume)) >= volume->ledger.most_n)
            return bit(seat);
    }
    return 0;
}

/* With the sites' lock. The directory is left empty, and no longer watched. */
static void dismiss(struct volume *volume, unsigned seat)
{
    for (size_t i = 0; i < volume->sites.count; i++) {
        struct site *site = &volume->sites.all[i];
        if (site->seat != (int)seat || site->disk->retired)
            continue;
        site_forget_look(site);
        site_run(site, erase_add);
        site_leave(site);
        site->dropped = true;
    }
}

static void release_seat(struct volume *volume, unsigned seat)
{
    struct label *label = roster_edit(volume);
    struct member *member = &volume->roster.members[seat];
    bool removed = label->seats[seat].role == SEAT_DRAINING;
    label->seats[seat].role = removed ? SEAT_FREE : SEAT_SPARED;
    label->seats[seat].heir = 0;
    if (removed) {
        /* Its disk stays open until it has been emptied. */
        disk_release(member->disk);
        *member = (struct member){0};
    } else {
        roster_detach(volume, seat);
        volume_event(volume, EVENT_MEMBER_SPARED, label->seats[seat].path,
                     "the others now hold its shards, and it should be replaced or removed");
    }
    roster_edited(volume, true);
}

bool seats_release(struct volume *volume, uint64_t seats)
{
    volume_lock(volume);
    seats = releasable(volume, seats);
    volume_unlock(volume);
    if (!seats)
        return false;
    struct problem ignored;
    pthread_mutex_lock(&volume->sites.lock);
    pthread_mutex_lock(&volume->commit_lock);
    /* No commit that a crash could go back to may name the seat. */
    bool ready = !change_prepare(volume, &ignored);
    unsigned seat = next_in(seats, 0);
    volume_lock(volume);
    ready = ready && releasable(volume, seats);
    if (ready)
        release_seat(volume, seat);
    volume_unlock(volume);
    if (ready && !roster_publish(volume)) {
        dismiss(volume, seat);
    } else if (ready) {
        for (size_t i = 0; i < volume->sites.count; i++)
            if (volume->sites.all[i].seat == (int)seat)
                site_leave(&volume->sites.all[i]);
    }
    change_end(volume, 0);
    return ready;
}

bool seats_want_rebalance(struct volume *volume)
{
    pthread_mutex_lock(&volume->roster.lock);
    bool wanted = volume->roster.label.rebalance;
    pthread_mutex_unlock(&volume->roster.lock);
    return wanted;
}

int seats_end_rebalance(struct volume *volume, uint64_t admissions)
{
    struct problem ignored;
    pthread_mutex_lock(&volume->commit_lock);
    int error = change_prepare(volume, &ignored);
    if (!error && admissions == volume->roster.admissions) {
        roster_edit(volume)->rebalance = false;
        roster_edited(volume, true);
        error = roster_publish(volume);
    }
    pthread_mutex_unlock(&volume->commit_lock);
    return error;
}
