/* Keeps track of a disk's free space between the times that its filesystem is asked. */
#include "fs/base/clock.h"
#include "fs/members/disk.h"

#define LONGEST_LAG (35 * SECOND) /* btrfs commits every 30 seconds */
#define SETTLE_SHARE 8 /* it is settled once one part in this of the free space is booked */

/* With the disk's lock. Where the space lags, a booking may count twice for a while. */
static void take_measure(struct disk *disk, struct io_space space, struct disk_use booked,
                         bool exact)
{
    uint64_t now = clock_now();
    if (booked.bytes < disk->ageing.bytes)
        return; /* a later one has overtaken it */
    disk->space = space;
    if (!exact && now - disk->ageing_since < LONGEST_LAG)
        return;
    disk->booked_when_measured = exact ? booked : disk->ageing;
    disk->ageing = booked;
    disk->ageing_since = now;
}

static int measure(struct disk *disk, bool exactly)
{
    struct io *io = disk->io;
    struct io_space space;
    pthread_mutex_lock(&disk->lock);
    struct disk_use booked = disk->booked;
    uint64_t unseen = booked.bytes - disk->booked_when_measured.bytes;
    pthread_mutex_unlock(&disk->lock);

    int error = io->space(io, disk->root, &space);
    bool settle = !error && space.lags && (exactly || unseen > space.free / SETTLE_SHARE);
    if (settle && !io->settle(io, disk->root))
        error = io->space(io, disk->root, &space);
    if (error)
        return error;
    pthread_mutex_lock(&disk->lock);
    take_measure(disk, space, booked, settle || !space.lags);
    pthread_mutex_unlock(&disk->lock);
    return 0;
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
