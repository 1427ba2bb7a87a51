/* The FUSE front: turns the kernel's requests into calls of fs/files/files.h. */
#ifndef FS_FUSE_FRONT_H
#define FS_FUSE_FRONT_H

#define FUSE_USE_VERSION 312

#include <fuse_lowlevel.h>
#include <stdatomic.h>

#include "fs/files/files.h"
#include "fs/volume/volume.h"

/* The largest read or write that the kernel sends. */
#define FRONT_REQUEST_MAX (1U << 20)
/* How many read-aheads, writebacks and asynchronous requests it has under way at most. */
#define FRONT_BACKGROUND_MAX 128

struct control;

/*
 * The session's userdata. Zero it and fill in the first group before the loop starts. The mount
 * needs default_permissions, for the front checks no permission itself.
 */
struct front {
    struct volume *volume;
    struct fuse_session *session;
    struct control *control; /* the state of the admin commands */
    uid_t owner;             /* who mounted */
    dev_t device;
    /* The kernel leaves the options sync and dirsync to us, but for write(2). */
    atomic_bool sync_names, sync_files;
    atomic_bool strict_atime; /* so each open must lead to a read */
    bool writeback;           /* the kernel caches writes, and keeps the sizes and times of files */

    atomic_uint_fast64_t last_handle; /* each open of a directory has its own fh, from 1 up */
    bool silent_open;                 /* the kernel can open files without asking */
    enum {
        SETID_BY_KERNEL,
        SETID_OFFERED,
        SETID_BY_DAEMON
    } setid;
    atomic_uint_fast64_t writebacks_begun, writebacks_ended; /* writes from the kernel's cache */
    atomic_uint writes_dropping; /* direct writes whose reply waits for the kernel's cache */
};

/*
 * For an inode, or the names in it. Changes come through the kernel, or it is told of them; but
 * snapshots come and go by themselves.
 */
static inline double front_cache_seconds(fuse_ino_t inode)
{
    return inode == FILES_SNAPSHOTS ? 0 : 86400;
}

static inline struct front *front_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static inline struct files *front_files(fuse_req_t request)
{
    return volume_files(front_of(request)->volume);
}

static inline struct volume *front_volume(fuse_req_t request)
{
    return front_of(request)->volume;
}

/* For each request, before libfuse is given it. */
void front_translate(struct fuse_buf *request);

/*
 * Commits a change to that inode if `wanted`, unless `result` says that there was none. Returns
 * `result`, or the commit's error.
 */
int64_t front_commit_inode(struct front *front, fuse_ino_t inode, bool wanted, int64_t result);

#endif
