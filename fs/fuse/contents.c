/* Requests about the bytes of files. */
#include <errno.h>
#include <fcntl.h>

#include "fs/base/clock.h"
#include "fs/fuse/cache.h"
#include "fs/fuse/caller.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/setid.h"

/* The reply to a copy counts in 32 bits. The caller asks again for the rest. */
#define COPY_MAX ((size_t)1 << 30)
/* A hand-over adds little to a longer read, and asking for it twice would cost the disk twice. */
#define ESCORTED_MAX ((size_t)128 << 10)
/* Dropping pages waits for their reads, so unanswered writes must leave the kernel room for those.
 */
#define DROPPING_MAX (FRONT_BACKGROUND_MAX * 3 / 4)
#define SHORTAGE_TRIES 300
#define SHORTAGE_PAUSE (100 * MILLISECOND)

/* An open file has no state here. After one ENOSYS the kernel stops asking, and keeps its cache. */
void front_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    file->keep_cache = !front_of(request)->strict_atime;
    if (file->keep_cache && front_of(request)->silent_open)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

static void answer_read(const struct loop_read *read, struct inline_guard *guard)
{
    uint8_t *bytes = loop_buffer(read->request, read->size);
    if (!bytes)
        return;
    struct loan loan = {.bytes = bytes};
    ssize_t result = (read->unnoticed ? files_read_unnoticed : files_read)(
        front_files(read->request), read->inode, read->offset, read->size, bytes, &loan, guard);
    if (!loop_relieved()) {
        if (result < 0)
            fuse_reply_err(read->request, (int)-result);
        else
            fuse_reply_buf(read->request, (const char *)loan.bytes, (size_t)result);
    }
    buffer_release(loan.buffer);
}

void front_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                struct fuse_file_info *file)
{
    struct loop_read read = {answer_read,      request, inode,
                             (uint64_t)offset, size,    file->flags & O_NOATIME};
    if (size <= ESCORTED_MAX)
        loop_answer_inline(&read);
    else
        answer_read(&read, NULL);
}

static void reply_written(fuse_req_t request, int64_t result)
{
    if (result < 0)
        fuse_reply_err(request, (int)-result);
    else
        fuse_reply_write(request, (size_t)result);
}

/*
 * The kernel takes a short write from its cache for a whole one, and turns a short direct one into
 * EIO. Writing on gets the real error.
 */
static ssize_t write_whole(struct volume *volume, fuse_ino_t inode, const char *bytes, size_t size,
                           off_t offset, bool keep_times)
{
    size_t done = 0;
    while (done < size) {
        ssize_t more = (keep_times ? files_write_back : files_write)(
            volume_files(volume), inode, (uint64_t)offset + done, size - done, bytes + done);
        if (more <= 0)
            return more;
        done += (size_t)more;
    }
    return (ssize_t)done;
}

static void write_cached(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size,
                         off_t offset)
{
    struct front *front = front_of(request);
    front->writebacks_begun++;
    ssize_t written = write_whole(front->volume, inode, bytes, size, offset, front->writeback);
    /* The kernel would drop the stores, so a shortage gets time to pass. */
    for (int tries = 0; written == -ENOMEM && tries < SHORTAGE_TRIES; tries++) {
        clock_sleep(SHORTAGE_PAUSE);
        written = write_whole(front->volume, inode, bytes, size, offset, front->writeback);
    }
    reply_written(request, written);
    front->writebacks_ended++;
    /* The kernel opens any file for writing without asking, and has changed its cache. */
    if (files_is_past(inode) || written == -EPERM) {
        struct files_cache cache = cache_of(front);
        snapshots_disown(volume_files(front->volume), inode, &cache);
    }
}

static void drop_cached_range(struct front *front, fuse_ino_t inode, off_t offset, size_t size)
{
    if (size == 0 || !loop_enter_kernel())
        return;
    fuse_lowlevel_notify_inval_inode(front->session, inode, offset, (off_t)size);
    loop_leave_kernel();
}

/*
 * The kernel does two things after a direct write, unless it is asynchronous: it drops the old
 * bytes that a buffered read has brought into the cache meanwhile, and it sends the fsync for
 * O_DSYNC.
 */
static void write_direct(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size,
                         off_t offset, int flags)
{
    struct front *front = front_of(request);
    ssize_t written = write_whole(front->volume, inode, bytes, size, offset, false);
    bool before_reply = front->writes_dropping++ < DROPPING_MAX;
    if (before_reply)
        drop_cached_range(front, inode, offset, size);
    front->writes_dropping--;
    reply_written(request, front_commit_inode(front, inode, flags & O_DSYNC, written));
    if (!before_reply)
        drop_cached_range(front, inode, offset, size);
}

void front_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size, off_t offset,
                 struct fuse_file_info *file)
{
    int error = setid_before_write(request, inode);
    /*
     * With O_DIRECT the kernel may still write through its cache, and then holds a page's lock for
     * which write_direct() would wait. Only a write that bypasses the cache names a lock owner.
     */
    if (error)
        reply_written(request, error);
    else if (file->writepage)
        write_cached(request, inode, bytes, size, offset);
    else if (file->lock_owner)
        write_direct(request, inode, bytes, size, offset, file->flags);
    else
        reply_written(request,
                      files_write(front_files(request), inode, (uint64_t)offset, size, bytes));
}

/* Only a write comes with the flags of its descriptor. */
static int64_t commit_if_sync(fuse_req_t request, fuse_ino_t inode, int64_t result)
{
    struct front *front = front_of(request);
    bool wanted = result >= 0 && (front->sync_files || caller_wants_sync(request, inode));
    return front_commit_inode(front, inode, wanted, result);
}

void front_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file)
{
    (void)data_only;
    (void)file;
    fuse_reply_err(request, -volume_fsync(front_volume(request), inode));
}

void front_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                     struct fuse_file_info *file)
{
    (void)file;
    int result = setid_before_change(request, inode);
    if (result == 0)
        result =
            files_allocate(front_files(request), inode, mode, (uint64_t)offset, (uint64_t)length);
    fuse_reply_err(request, (int)-commit_if_sync(request, inode, result));
}

void front_copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                           struct fuse_file_info *from_file, fuse_ino_t to, off_t to_offset,
                           struct fuse_file_info *to_file, size_t length, int flags)
{
    (void)from_file;
    (void)to_file;
    (void)flags;
    int64_t copied = setid_before_change(request, to);
    if (copied == 0)
        copied = files_clone(front_files(request), from, (uint64_t)from_offset, to,
                             (uint64_t)to_offset, length < COPY_MAX ? length : COPY_MAX);
    reply_written(request, copied == 0 ? 0 : commit_if_sync(request, to, copied));
}

void front_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
                 struct fuse_file_info *file)
{
    (void)file;
    int64_t result = -ENXIO;
    /* What the kernel has yet to write back would pass for holes. Now it takes all for data. */
    if (front_of(request)->writeback)
        result = -ENOSYS;
    else if (offset >= 0)
        result = files_seek(front_files(request), inode, (uint64_t)offset, whence);
    if (result < 0)
        fuse_reply_err(request, (int)-result);
    else
        fuse_reply_lseek(request, result);
}
