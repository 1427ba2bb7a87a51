/* Makes the members of any `struct io` as slow as real disks or distant hosts. */
#ifndef TESTS_SUPPORT_DELAY_IO_H
#define TESTS_SUPPORT_DELAY_IO_H

#include "fs/members/io.h"

struct delay {
    uint64_t call_us;          /* added to every call but close */
    uint64_t bytes_per_second; /* if not 0, the member also serves one call at a time */
};

/* No member is delayed at first. NULL if memory is short. */
struct io *delay_io_new(struct io *inner);
void delay_io_free(struct io *io);

/* Takes effect at once, also on open handles. `path` is spelled as the volume attaches it. */
int delay_io_set(struct io *io, const char *path, struct delay delay);

#endif
