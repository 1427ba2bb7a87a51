/* Keeps track of a disk's free space between the times that its filesystem is asked. */
#include "fs/base/clock.h"
#include "fs/members/disk.h"

#define SETTLE_AFTER (30 * SECOND)
#define SETTLE_SHARE 8 /* or when one part in this of the free space is booked */

/* Where the space lags, bookings stay until it has been settled: meanwhile they may count twice. */
static int measure(struct disk *disk, bool exactly)
{
    struct io *io = disk->io;
    struct io_space space;
    uint64_t now = clock_now();
    pthread_mutex_lock(&disk->lock);
    struct disk_use booked = disk->booked;
    uint64_t unseen = booked.bytes - disk->booked_when_measured.bytes;
    bool due = exactly || !disk->settled_at || (unseen && now - disk->settled_at > SETTLE_AFTER);
    pthread_mutex_unlock(&disk->lock);

    int error = io->space(io, disk->root, &space);
    bool settle = !error && space.lags && (due || unseen > space.free / SETTLE_SHARE);
    if (settle && !io->settle(io, disk->root))
        error = io->space(io, disk->root, &space);

    pthread_mutex_lock(&disk->lock);
    if (!error && booked.bytes >= disk->booked_when_measured.bytes) {
        disk->space = space;
        if (settle || !space.lags) {
            disk->booked_when_measured = booked;
            disk->settled_at = now;
        }
    }
    pthread_mutex_unlock(&disk->lock);
    return error;
}

int disk_measure(struct disk *disk)
{
    return measure(disk, false);
}

int disk_measure_exactly(struct disk *disk)
{
    return measure(disk, true);
}

void disk_book(struct disk *disk, struct disk_use use)
{
    pthread_mutex_lock(&disk->lock);
    disk->booked.bytes += use.bytes;
    disk->booked.files += use.files;
    pthread_mutex_unlock(&disk->lock);
}

struct io_space disk_space(struct disk *disk, struct disk_use *booked)
{
    pthread_mutex_lock(&disk->lock);
    struct io_space space = disk->space;
    *booked = (struct disk_use){disk->booked.bytes - disk->booked_when_measured.bytes,
                                disk->booked.files - disk->booked_when_measured.files};
    pthread_mutex_unlock(&disk->lock);
    return space;
}
