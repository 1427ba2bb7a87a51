/* Judges by who sends the requests, and by whether they queue. */
#include "fs/fuse/solo.h"

#include <linux/fuse.h>
#include <poll.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"

#define STREAK 32
#define LONG_TRANSFER (128 * KIB)
#define POLL_TIME (MILLISECOND / 5)
#define LONGEST_REST 1024

static bool has_request(int device)
{
    return poll(&(struct pollfd){.fd = device, .events = POLLIN}, 1, 0) != 0;
}

bool solo_holds(const struct solo *solo)
{
    return solo->streak >= STREAK;
}

/* Read-ahead and asynchronous I/O come from one thread too, and many at a time. */
static bool has_company(const struct solo *solo, const struct fuse_in_header *header, int device)
{
    const struct fuse_read_in *read = (const void *)(header + 1);
    const struct fuse_write_in *write = (const void *)(header + 1);
    if (header->opcode == FUSE_READ)
        return read->size > LONG_TRANSFER || (solo_holds(solo) && has_request(device));
    return header->opcode == FUSE_WRITE && write->size > LONG_TRANSFER;
}

void solo_note(struct solo *solo, const struct fuse_buf *request, int device)
{
    const struct fuse_in_header *header = request->mem;
    if (header->opcode == FUSE_FORGET || header->opcode == FUSE_BATCH_FORGET ||
        header->opcode == FUSE_RELEASEDIR)
        return;
    bool same = header->pid && header->pid == solo->caller && !has_company(solo, header, device);
    solo->caller = header->pid;
    solo->streak = same ? solo->streak + !solo_holds(solo) : 0;
}

bool solo_wants_poll(struct solo *solo)
{
    if (solo->rested >= solo->rest)
        return solo_holds(solo);
    solo->rested++;
    return false;
}

/* The caller may be slow, or be waiting for this very processor. */
void solo_polled(struct solo *solo, bool found)
{
    solo->rest = found ? solo->rest / 2 : (unsigned)least(2 * solo->rest + 1, LONGEST_REST);
    solo->rested = found ? solo->rest : 0;
}

bool solo_poll(int device)
{
    for (uint64_t deadline = clock_now() + POLL_TIME; clock_now() < deadline;)
        if (has_request(device))
            return true;
    return false;
}
