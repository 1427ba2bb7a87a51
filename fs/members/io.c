/* What is the same for every I/O layer: what errors mean, whole transfers, and comparing places. */
#include "fs/members/io.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

bool io_means_absent(int error)
{
    return error == -ENOENT || error == -ENOTDIR || error == -ENOTCONN || error == -ECONNABORTED ||
           error == -ESTALE || error == -ENODEV || error == -ENXIO;
}

static _Thread_local struct io_moved moved_here;

struct io_moved io_take_moved(void)
{
    struct io_moved moved = moved_here;
    moved_here = (struct io_moved){0};
    return moved;
}

typedef ssize_t transfer_fn(struct io *, int, const struct iovec *, int, uint64_t);

static int transfer(struct io *io, transfer_fn *call, int handle, struct iovec *parts, size_t count,
                    uint64_t at, int no_progress, uint64_t *tally)
{
    size_t done = 0;
    for (;;) {
        for (; count && done >= parts->iov_len; parts++, count--)
            done -= parts->iov_len;
        if (!count)
            return 0;
        parts->iov_base = (uint8_t *)parts->iov_base + done;
        parts->iov_len -= done;
        ssize_t moved = call(io, handle, parts, count < IOV_MAX ? (int)count : IOV_MAX, at);
        if (moved <= 0)
            return moved ? (int)moved : no_progress;
        done = (size_t)moved;
        at += done;
        *tally += done;
    }
}

int io_read_parts(struct io *io, int handle, struct iovec *parts, size_t count, uint64_t at)
{
    return transfer(io, io->read, handle, parts, count, at, -ENODATA, &moved_here.read);
}

int io_write_parts(struct io *io, int handle, struct iovec *parts, size_t count, uint64_t at)
{
    return transfer(io, io->write, handle, parts, count, at, -EIO, &moved_here.written);
}

int io_read_all(struct io *io, int handle, void *bytes, size_t length, uint64_t at)
{
    return io_read_parts(io, handle, &(struct iovec){bytes, length}, 1, at);
}

int io_write_all(struct io *io, int handle, const void *bytes, size_t length, uint64_t at)
{
    return io_write_parts(io, handle, &(struct iovec){(void *)bytes, length}, 1, at);
}

static bool inside(const char *inner, const char *outer)
{
    size_t length = strlen(outer);
    return strncmp(inner, outer, length) == 0 && (inner[length] == '/' || length == 1);
}

bool io_places_overlap(const struct io_place *a, const struct io_place *b)
{
    return (a->device == b->device && a->inode == b->inode) || inside(a->path, b->path) ||
           inside(b->path, a->path);
}

unsigned io_folders_in(const char *path)
{
    unsigned count = 0;
    for (; *path; path++)
        count += path[0] == '/' && path[1];
    return count;
}

bool io_place_is_beneath(const struct io_place *place, const struct io_place *const *others,
                         size_t count)
{
    const struct io_place *first = NULL;
    bool beneath = place->system, several = false;
    /* A container cannot see what lies beneath, but it gets a deep folder bound in its stead. */
    bool deepest = place->depth + io_folders_in(place->mount) > io_folders_in(place->path);
    size_t elsewhere = 0;
    for (size_t i = 0; i < count; i++) {
        beneath |= others[i]->beneath == place->filesystem;
        if (others[i]->filesystem == place->filesystem)
            continue;
        first = first ? first : others[i];
        several |= others[i]->filesystem != first->filesystem;
        deepest &= place->depth > others[i]->depth;
        elsewhere++;
    }
    return (beneath || deepest) && several && 2 * elsewhere >= count;
}
