/* Requests about the bytes of files. */
#include <errno.h>
#include <fcntl.h>

#include "fs/fuse/handlers.h"
#include "fs/fuse/loop.h"

/* The reply to a copy counts in 32 bits. The caller asks again for the rest. */
#define COPY_MAX ((size_t)1 << 30)
/* A hand-over adds little to a longer read, and asking for it twice would cost the disk twice. */
#define ESCORTED_MAX ((size_t)128 << 10)

/* An open file has no state here. After one ENOSYS the kernel stops asking, and keeps its cache. */
void front_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    file->keep_cache = 1;
    if (front_of(request)->silent_open)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

static void answer_read(const struct loop_read *read, struct escort *escort)
{
    uint8_t *bytes = front_buffer(read->request, read->size);
    if (!bytes)
        return;
    struct loan loan = {.bytes = bytes};
    ssize_t result = files_read(front_volume(read->request), read->inode, read->offset, read->size,
                                bytes, &loan, escort);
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
    (void)file;
    struct loop_read read = {answer_read, request, inode, (uint64_t)offset, size};
    if (size <= ESCORTED_MAX)
        loop_escort(&read);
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

void front_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size, off_t offset,
                 struct fuse_file_info *file)
{
    struct volume *volume = front_volume(request);
    ssize_t written = files_write(volume, inode, (uint64_t)offset, size, bytes);
    /*
     * The kernel takes a short write of mapped pages for a whole one, and turns a short direct one
     * into EIO. Writing on gets the real error.
     */
    while ((file->writepage || file->flags & O_DIRECT) && written > 0 && (size_t)written < size) {
        ssize_t more = files_write(volume, inode, (uint64_t)(offset + written),
                                   size - (size_t)written, bytes + written);
        written = more > 0 ? written + more : more;
    }
    int error = 0;
    /* The kernel follows an O_DSYNC write with an fsync, unless it is asynchronous direct I/O. */
    if (written > 0 && (file->flags & O_DIRECT) && (file->flags & O_DSYNC))
        error = volume_commit(volume);
    reply_written(request, error < 0 ? error : written);
}

void front_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file)
{
    (void)inode;
    (void)data_only;
    (void)file;
    fuse_reply_err(request, -volume_commit(front_volume(request)));
}

void front_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                     struct fuse_file_info *file)
{
    (void)file;
    fuse_reply_err(request, -files_allocate(front_volume(request), inode, mode, (uint64_t)offset,
                                            (uint64_t)length));
}

void front_copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                           struct fuse_file_info *from_file, fuse_ino_t to, off_t to_offset,
                           struct fuse_file_info *to_file, size_t length, int flags)
{
    (void)from_file;
    (void)to_file;
    (void)flags;
    reply_written(request, files_clone(front_volume(request), from, (uint64_t)from_offset, to,
                                       (uint64_t)to_offset, length < COPY_MAX ? length : COPY_MAX));
}

void front_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
                 struct fuse_file_info *file)
{
    (void)file;
    int64_t result =
        offset < 0 ? -ENXIO : files_seek(front_volume(request), inode, (uint64_t)offset, whence);
    if (result < 0)
        fuse_reply_err(request, (int)-result);
    else
        fuse_reply_lseek(request, result);
}
