/* Requests about names and directories. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fs/fuse/cache.h"
#include "fs/fuse/control.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/loop.h"

static struct fuse_entry_param entry_for(fuse_ino_t parent, const struct stat *status)
{
    return (struct fuse_entry_param){
        .ino = status->st_ino,
        .generation = status->st_dev,
        .attr = *status,
        .attr_timeout = front_cache_seconds(status->st_ino),
        .entry_timeout = front_cache_seconds(parent),
    };
}

static void reply_entry(fuse_req_t request, fuse_ino_t parent, int result,
                        const struct stat *status)
{
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    struct volume *volume = front_volume(request);
    struct fuse_entry_param entry = entry_for(parent, status);
    if (fuse_reply_entry(request, &entry) < 0 && entry.ino)
        files_forget(volume_files(volume), entry.ino, 1);
}

void front_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct stat status = {0};
    int result = files_lookup(front_files(request), parent, name, &status);
    /* Inode 0 has the kernel remember that the name is free. */
    reply_entry(request, parent, result == -ENOENT ? 0 : result, &status);
}

void front_forget(fuse_req_t request, fuse_ino_t inode, uint64_t count)
{
    files_forget(front_files(request), inode, count);
    fuse_reply_none(request);
}

static int commit_if_dirsync(struct front *front, int result)
{
    return result == 0 && front->sync_names ? volume_fsync(front->volume, FILES_ROOT) : 0;
}

/*
 * After the reply to a change that was made and could not be committed. The kernel takes the error
 * to mean that nothing has changed.
 */
static void drop_cached_name(struct front *front, fuse_ino_t parent, const char *name)
{
    cache_drop_name(front, parent, name);
    cache_drop_inode(front, parent);
}

static void reply_added(fuse_req_t request, fuse_ino_t parent, const char *name, int result,
                        const struct stat *status)
{
    struct front *front = front_of(request);
    int error = commit_if_dirsync(front, result);
    reply_entry(request, parent, error ? error : result, status);
    if (error) {
        files_forget(volume_files(front->volume), status->st_ino, 1);
        drop_cached_name(front, parent, name);
    }
}

/* Returns whether the change was made and could not be committed. */
static bool reply_removed(fuse_req_t request, fuse_ino_t parent, const char *name, int result)
{
    struct front *front = front_of(request);
    int error = commit_if_dirsync(front, result);
    fuse_reply_err(request, -(error ? error : result));
    if (error)
        drop_cached_name(front, parent, name);
    return error != 0;
}

static struct files_new by_caller(fuse_req_t request, struct files_new new_file)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    new_file.uid = caller->uid;
    new_file.gid = caller->gid;
    new_file.umask = caller->umask;
    return new_file;
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name, struct files_new new_file)
{
    struct stat status;
    new_file = by_caller(request, new_file);
    int result = files_make(front_files(request), parent, name, &new_file, &status);
    reply_added(request, parent, name, result, &status);
}

/* For O_TMPFILE alone: see front_translate(). After one ENOSYS the kernel uses mknod for others. */
void front_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                  struct fuse_file_info *file)
{
    struct files *files = front_files(request);
    struct files_new new_file = by_caller(request, (struct files_new){.mode = mode});
    struct stat status;
    int result =
        strcmp(name, "/") == 0 ? files_make_unnamed(files, parent, &new_file, &status) : -ENOSYS;
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    struct fuse_entry_param entry = entry_for(parent, &status);
    if (fuse_reply_create(request, &entry, file) < 0)
        files_forget(files, entry.ino, 1);
}

void front_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
    make(request, parent, name, (struct files_new){.mode = mode, .device = device});
}

void front_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    make(request, parent, name, (struct files_new){.mode = S_IFDIR | mode});
}

void front_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
    make(request, parent, name, (struct files_new){.mode = S_IFLNK, .target = target});
}

void front_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char *name)
{
    struct stat status;
    int result = files_link(front_files(request), inode, parent, name, &status);
    reply_added(request, parent, name, result, &status);
}

void front_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    reply_removed(request, parent, name, files_unlink(front_files(request), parent, name));
}

void front_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    reply_removed(request, parent, name, files_rmdir(front_files(request), parent, name));
}

/* The kernel would go on listing the old ".." of a directory that has a new parent. */
static void drop_cached_listing(struct front *front, fuse_ino_t parent, const char *name)
{
    struct stat status;
    if (files_lookup(volume_files(front->volume), parent, name, &status) < 0)
        return;
    if (S_ISDIR(status.st_mode))
        fuse_lowlevel_notify_inval_inode(front->session, status.st_ino, 0, 0);
    files_forget(volume_files(front->volume), status.st_ino, 1);
}

void front_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                  const char *new_name, unsigned flags)
{
    struct front *front = front_of(request);
    struct files_new whiteout = by_caller(request, (struct files_new){.mode = S_IFCHR});
    int result = files_rename_leaving(volume_files(front->volume), parent, name, new_parent,
                                      new_name, flags & ~(unsigned)RENAME_WHITEOUT,
                                      flags & RENAME_WHITEOUT ? &whiteout : NULL);
    if (result == 0 && parent != new_parent) {
        drop_cached_listing(front, new_parent, new_name);
        if (flags == RENAME_EXCHANGE)
            drop_cached_listing(front, parent, name);
    }
    if (reply_removed(request, parent, name, result))
        drop_cached_name(front, new_parent, new_name);
}

/* Asks nothing of the volume, so that admin commands reach a failed one. */
void front_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    file->fh = atomic_fetch_add(&front_of(request)->last_handle, 1) + 1;
    file->cache_readdir = file->keep_cache = front_cache_seconds(inode) > 0;
    fuse_reply_open(request, file);
}

void front_releasedir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    if (inode == FUSE_ROOT_ID)
        control_release(front_of(request), file->fh);
    fuse_reply_err(request, 0);
}

struct page {
    fuse_req_t request;
    fuse_ino_t directory;
    bool plus;
    char *bytes;
    size_t size, used;
};

static bool add_to_page(void *context, const char *name, const struct stat *status,
                        uint64_t next_offset)
{
    struct page *page = context;
    char *end = page->bytes + page->used;
    size_t room = page->size - page->used;
    size_t needed;
    if (page->plus) {
        struct fuse_entry_param entry = entry_for(page->directory, status);
        needed = fuse_add_direntry_plus(page->request, end, room, name, &entry, (off_t)next_offset);
    } else {
        needed = fuse_add_direntry(page->request, end, room, name, status, (off_t)next_offset);
    }
    if (needed > room)
        return false;
    page->used += needed;
    return true;
}

static void list(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset, bool plus)
{
    struct page page = {request, inode, plus, loop_buffer(request, size), size, 0};
    if (!page.bytes)
        return;
    int result =
        files_list(front_files(request), inode, (uint64_t)offset, plus, add_to_page, &page);
    /* Entries that were taken hold references, so they go out; the next request meets the error. */
    if (result < 0 && page.used == 0)
        fuse_reply_err(request, -result);
    else
        fuse_reply_buf(request, page.bytes, page.used);
}

void front_readdir(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                   struct fuse_file_info *file)
{
    (void)file;
    list(request, inode, size, offset, false);
}

void front_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    (void)file;
    list(request, inode, size, offset, true);
}
