#include "fs/volume/change.h"

#include "fs/volume/state.h"

void change_begin(struct volume *volume)
{
    pthread_mutex_lock(&volume->sites.lock);
    monitor_look(volume, true);
    pthread_mutex_lock(&volume->commit_lock);
}

int change_end(struct volume *volume, int result)
{
    pthread_mutex_unlock(&volume->commit_lock);
    pthread_mutex_unlock(&volume->sites.lock);
    return result;
}

int change_prepare(struct volume *volume, struct problem *why)
{
    int error = volume_writable(volume) ? commit_locked(volume, COMMIT_CHANGES) : -EROFS;
    return error ? volume_refuse(volume, error, why) : 0;
}

int change_publish(struct volume *volume, struct problem *why)
{
    int error = roster_publish(volume);
    return error ? volume_refuse(volume, error, why) : 0;
}

uint64_t change_fit_on(struct volume *volume, uint64_t seats, unsigned n)
{
    struct rooms rooms;
    space_rooms(volume, ROOM_DATA, &rooms);
    FOR_EACH (seat, seats) {
        uint64_t leaving = rooms.same_device[seat] & ~seats, given = 0;
        FOR_EACH (other, leaving)
            given += rooms.of[other] + volume->ledger.stored[other];
        rooms.of[seat] += volume->ledger.stored[seat] +
                          given / most(count_of(rooms.same_device[seat] & seats), 1);
    }
    return space_fit(rooms.of, seats, n);
}

uint64_t change_staying(struct volume *volume)
{
    return volume->roster.online & volume->roster.holding & ~volume->roster.draining;
}
