/*
 * The one layer through which clrgc touches a member, the database included. Tests replace it to
 * fail, delay and hang calls, and to cut the power.
 *
 * Calls come from many threads, return a negative errno on failure and may block for ever. Handles
 * are small non-negative numbers. Names are relative to the handle from attach().
 * Data is durable once its file is synced; a name, once its folder is.
 */
#ifndef FS_MEMBERS_IO_H
#define FS_MEMBERS_IO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/uio.h>

#include "fs/base/hardware.h"

#define IO_PATH_MAX 1024 /* with the final NUL */
#define IO_ALIGN 4096

enum io_flags {
    IO_READ = 0,
    IO_WRITE = 1,
    IO_CREATE = 2 | IO_WRITE, /* keeps the contents of a file that exists */
    IO_UNCACHED = 4, /* a hint; all offsets, lengths and addresses are multiples of IO_ALIGN */
    IO_IN_PLACE = 8, /* a hint for a new file: overwriting it should need no free space */
};

struct io_place {
    uint64_t device, inode;
    /* These tell filesystems apart, however they are mounted, and are the same for subvolumes. */
    uint64_t filesystem, beneath; /* its own, and that which holds its mount point */
    bool system;                  /* it is on the root filesystem */
    unsigned depth;               /* how many folders it lies below the root of its filesystem */
    bool local;                   /* peek() may be used */
    bool remote;                  /* its files' owners need not be users of this machine */
    char path[IO_PATH_MAX];       /* without symlinks */
    char mount[IO_PATH_MAX];      /* the mount point that holds it */
    struct hardware hardware;
};

/* How far below the root an absolute path leads. */
unsigned io_folders_in(const char *path);

/* Whether one directory is the other, or lies inside it. */
bool io_places_overlap(const struct io_place *a, const struct io_place *b);

/*
 * Whether the directory lies where a disk should have been mounted: on the filesystem beneath the
 * others, most of which are on disks of their own.
 */
bool io_place_is_beneath(const struct io_place *place, const struct io_place *const *others,
                         size_t count);

struct io_space {
    uint64_t total, free; /* bytes */
    uint64_t free_files;  /* UINT64_MAX if there is no limit */
    bool lags;            /* even synced changes may not show until settle() */
};

struct io_owner {
    uint32_t user, group;
};

/* Returns 0 to go on; any other value ends the listing and is its result. */
typedef int io_list_fn(void *context, const char *name);

struct io {
    int (*attach)(struct io *io, const char *path, struct io_place *place);
    /* May be NULL. Makes exact what attach() can only guess cheaply: `filesystem` to `depth`. Adds
     * `hardware`. */
    void (*locate)(struct io *io, int root, struct io_place *place);
    int (*open)(struct io *io, int root, const char *name, enum io_flags flags);
    void (*close)(struct io *io, int handle);
    /* Both may be short. */
    ssize_t (*read)(struct io *io, int handle, const struct iovec *parts, int count, uint64_t at);
    ssize_t (*write)(struct io *io, int handle, const struct iovec *parts, int count, uint64_t at);
    /* Reads IO_ALIGN bytes if the system has them in memory. It never waits for the member. */
    bool (*peek)(struct io *io, int root, const char *name, void *page, uint64_t at);
    int (*sync)(struct io *io, int handle);
    int (*sync_folder)(struct io *io, int root, const char *name);
    int64_t (*size)(struct io *io, int handle);
    int (*truncate)(struct io *io, int handle, uint64_t size);
    /* May be NULL. A hint that the file will be so long, and should lie in one piece. */
    void (*allocate)(struct io *io, int handle, uint64_t size);
    int (*make_folder)(struct io *io, int root, const char *name);
    int (*remove)(struct io *io, int root, const char *name, bool folder);
    int (*rename)(struct io *io, int root, const char *from, const char *to);
    /* Leaves out "." and "..". */
    int (*list)(struct io *io, int root, const char *name, io_list_fn *visit, void *context);
    /*
     * When the file or folder last changed, by its filesystem's clock: nanoseconds, and at least 1.
     */
    int64_t (*changed)(struct io *io, int root, const char *name);
    int (*space)(struct io *io, int root, struct io_space *space);
    /* Only where the space lags. */
    int (*settle)(struct io *io, int root);
    /* As flock(2), but -EWOULDBLOCK instead of waiting. Closing the handle unlocks. */
    int (*lock)(struct io *io, int handle, bool exclusive);
    /* May be NULL. Before the close, which a server may get to only later. */
    void (*unlock)(struct io *io, int handle);
    /* Closes the directory to other users. */
    int (*protect)(struct io *io, int root);
    /* 1 if this process is root and the name is another user's, else 0. */
    int (*owner)(struct io *io, int root, const char *name, struct io_owner *owner);
    /* Only with an owner for which owner() returned 1. */
    int (*give)(struct io *io, int root, const char *name, struct io_owner owner);
};

struct io *io_posix(void);

/* Whether the errno means that the directory is not there, rather than that it fails. */
bool io_means_absent(int error);

/* The bytes that this thread has moved with the calls below, since it last asked. */
struct io_moved {
    uint64_t read, written;
};

struct io_moved io_take_moved(void);

/* These go on after a short transfer, and use up `parts`. Reading past the end is -ENODATA. */
int io_read_parts(struct io *io, int handle, struct iovec *parts, size_t count, uint64_t at);
int io_write_parts(struct io *io, int handle, struct iovec *parts, size_t count, uint64_t at);
int io_read_all(struct io *io, int handle, void *bytes, size_t length, uint64_t at);
int io_write_all(struct io *io, int handle, const void *bytes, size_t length, uint64_t at);

#endif
