#include "tests/support/delay_io.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MAX_DISKS 128
#define MAX_HANDLES 65536
#define NS_PER_SECOND 1000000000U

struct disk {
    char path[IO_PATH_MAX];
    struct delay delay;
    uint64_t busy_until; /* ns */
};

struct delay_io {
    struct io io;
    struct io *inner;
    pthread_mutex_t lock; /* guards the rest */
    size_t disk_count;
    struct disk disks[MAX_DISKS];
    struct disk *disk_of[MAX_HANDLES];
};

static struct delay_io *self_of(struct io *io)
{
    return (struct delay_io *)io;
}

/* Needs the lock. NULL if the table is full. */
static struct disk *disk_at(struct delay_io *self, const char *path)
{
    for (size_t i = 0; i < self->disk_count; i++)
        if (strcmp(self->disks[i].path, path) == 0)
            return &self->disks[i];
    if (self->disk_count == MAX_DISKS)
        return NULL;
    struct disk *disk = &self->disks[self->disk_count++];
    snprintf(disk->path, sizeof disk->path, "%s", path);
    return disk;
}

/* Needs the lock. Returns when the call is over, or 0 if it takes no time. */
static uint64_t book(struct disk *disk, uint64_t bytes)
{
    if (!disk || (!disk->delay.call_us && !disk->delay.bytes_per_second))
        return 0;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    uint64_t now = (uint64_t)clock.tv_sec * NS_PER_SECOND + (uint64_t)clock.tv_nsec;
    uint64_t cost = disk->delay.call_us * 1000;
    if (!disk->delay.bytes_per_second)
        return now + cost;
    if (disk->busy_until < now)
        disk->busy_until = now;
    disk->busy_until += cost + bytes * NS_PER_SECOND / disk->delay.bytes_per_second;
    return disk->busy_until;
}

static void sleep_until(uint64_t ns)
{
    struct timespec end = {(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND)};
    while (ns && clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR)
        continue;
}

/* Sleeps for one call on the handle's member, and returns the layer below. */
static struct io *after_delay(struct io *io, int handle, const struct iovec *parts, int count)
{
    struct delay_io *self = self_of(io);
    uint64_t bytes = 0;
    for (int i = 0; i < count; i++)
        bytes += parts[i].iov_len;
    pthread_mutex_lock(&self->lock);
    uint64_t end = book(self->disk_of[handle], bytes);
    pthread_mutex_unlock(&self->lock);
    sleep_until(end);
    return self->inner;
}

static int adopt(struct delay_io *self, int handle, struct disk *disk)
{
    if (handle >= MAX_HANDLES) {
        self->inner->close(self->inner, handle);
        return -EMFILE;
    }
    pthread_mutex_lock(&self->lock);
    if (handle >= 0)
        self->disk_of[handle] = disk;
    pthread_mutex_unlock(&self->lock);
    return handle;
}

static int delay_attach(struct io *io, const char *path, struct io_place *place)
{
    struct delay_io *self = self_of(io);
    pthread_mutex_lock(&self->lock);
    struct disk *disk = disk_at(self, path);
    uint64_t end = book(disk, 0);
    pthread_mutex_unlock(&self->lock);
    sleep_until(end);
    int root = self->inner->attach(self->inner, path, place);
    place->local = false;
    return adopt(self, root, disk);
}

static int delay_open(struct io *io, int root, const char *name, enum io_flags flags)
{
    struct delay_io *self = self_of(io);
    pthread_mutex_lock(&self->lock);
    struct disk *disk = self->disk_of[root];
    pthread_mutex_unlock(&self->lock);
    struct io *inner = after_delay(io, root, NULL, 0);
    return adopt(self, inner->open(inner, root, name, flags), disk);
}

static void delay_close(struct io *io, int handle)
{
    struct io *inner = self_of(io)->inner;
    inner->close(inner, handle);
}

static ssize_t delay_read(struct io *io, int handle, const struct iovec *parts, int count,
                          uint64_t at)
{
    struct io *inner = after_delay(io, handle, parts, count);
    return inner->read(inner, handle, parts, count, at);
}

static ssize_t delay_write(struct io *io, int handle, const struct iovec *parts, int count,
                           uint64_t at)
{
    struct io *inner = after_delay(io, handle, parts, count);
    return inner->write(inner, handle, parts, count, at);
}

/* Defines delay_CALL, for a call that moves no file bytes and whose handle is named `handle`. */
#define FORWARD(type, call, parameters, ...)                                                       \
    static type delay_##call parameters                                                            \
    {                                                                                              \
        struct io *inner = after_delay(io, handle, NULL, 0);                                       \
        return inner->call(inner, __VA_ARGS__);                                                    \
    }

/* clang-format off */
FORWARD(int, sync, (struct io *io, int handle), handle)
FORWARD(int, sync_folder, (struct io *io, int handle, const char *name), handle, name)
FORWARD(int64_t, size, (struct io *io, int handle), handle)
FORWARD(int, truncate, (struct io *io, int handle, uint64_t size), handle, size)
FORWARD(int, make_folder, (struct io *io, int handle, const char *name), handle, name)
FORWARD(int, remove, (struct io *io, int handle, const char *name, bool folder),
        handle, name, folder)
FORWARD(int, rename, (struct io *io, int handle, const char *from, const char *to),
        handle, from, to)
FORWARD(int, list, (struct io *io, int handle, const char *name, io_list_fn *visit, void *context),
        handle, name, visit, context)
FORWARD(int64_t, changed, (struct io *io, int handle, const char *name), handle, name)
FORWARD(int, space, (struct io *io, int handle, struct io_space *space), handle, space)
FORWARD(int, lock, (struct io *io, int handle, bool exclusive), handle, exclusive)
FORWARD(int, protect, (struct io *io, int handle), handle)
FORWARD(int, settle, (struct io *io, int handle), handle)
FORWARD(int, owner, (struct io *io, int handle, const char *name, struct io_owner *owner),
        handle, name, owner)
FORWARD(int, give, (struct io *io, int handle, const char *name, struct io_owner owner),
        handle, name, owner)
/* clang-format on */

struct io *delay_io_new(struct io *inner)
{
    struct delay_io *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->inner = inner;
    pthread_mutex_init(&self->lock, NULL);
    self->io = (struct io){
        .attach = delay_attach,
        .open = delay_open,
        .close = delay_close,
        .read = delay_read,
        .write = delay_write,
        .sync = delay_sync,
        .sync_folder = delay_sync_folder,
        .size = delay_size,
        .truncate = delay_truncate,
        .make_folder = delay_make_folder,
        .remove = delay_remove,
        .rename = delay_rename,
        .list = delay_list,
        .changed = delay_changed,
        .space = delay_space,
        .lock = delay_lock,
        .protect = delay_protect,
        .settle = delay_settle,
        .owner = delay_owner,
        .give = delay_give,
    };
    return &self->io;
}

void delay_io_free(struct io *io)
{
    pthread_mutex_destroy(&self_of(io)->lock);
    free(io);
}

int delay_io_set(struct io *io, const char *path, struct delay delay)
{
    struct delay_io *self = self_of(io);
    pthread_mutex_lock(&self->lock);
    struct disk *disk = disk_at(self, path);
    if (disk)
        disk->delay = delay;
    pthread_mutex_unlock(&self->lock);
    return disk ? 0 : -ENOSPC;
}
