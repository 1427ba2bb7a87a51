/* The I/O layer on real directories. */
#include "fs/members/io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fs/members/mount_table.h"

#define NANOSECONDS 1000000000L

static int result(int returned)
{
    return returned < 0 ? -errno : returned;
}

static int open_folder(int root, const char *name)
{
    return result(openat(root, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

static uint32_t type_of(int handle)
{
    struct statfs status;
    return fstatfs(handle, &status) ? 0 : (uint32_t)status.f_type;
}

/* These open a file whose name is cached without asking a disk or a server. */
static bool is_local(uint32_t type)
{
    return type == EXT4_SUPER_MAGIC || type == XFS_SUPER_MAGIC || type == BTRFS_SUPER_MAGIC;
}

static bool is_remote(uint32_t type)
{
    return type == FUSE_SUPER_MAGIC || type == NFS_SUPER_MAGIC || type == CIFS_SUPER_MAGIC ||
           type == SMB2_SUPER_MAGIC || type == CEPH_SUPER_MAGIC || type == V9FS_MAGIC;
}

static int posix_attach(struct io *io, const char *path, struct io_place *place)
{
    (void)io;
    char real[PATH_MAX];
    if (!realpath(path, real))
        return -errno;
    if (strlen(real) >= sizeof place->path)
        return -ENAMETOOLONG;
    memcpy(place->path, real, strlen(real) + 1);
    int root = open_folder(AT_FDCWD, real);
    if (root < 0)
        return root;
    struct stat status;
    int error = fstat(root, &status) ? -errno : mount_table_find(place);
    if (error) {
        close(root);
        return error;
    }
    uint32_t type = type_of(root);
    place->filesystem = place->device = status.st_dev;
    place->inode = status.st_ino;
    place->beneath = 0;
    place->system = !place->mount[1];
    place->depth = 0;
    place->local = is_local(type);
    place->remote = is_remote(type);
    return root;
}

static void posix_locate(struct io *io, int root, struct io_place *place)
{
    (void)io;
    mount_table_locate(root, place);
}

/* btrfs takes the flag only for an empty file. It then keeps no checksums of its own either. */
static void forgo_copy_on_write(int file)
{
    int flags;
    if (type_of(file) != BTRFS_SUPER_MAGIC || lseek(file, 0, SEEK_END) ||
        ioctl(file, FS_IOC_GETFLAGS, &flags))
        return;
    flags = (flags & ~FS_COMPR_FL) | FS_NOCOW_FL;
    ioctl(file, FS_IOC_SETFLAGS, &flags);
}

static int posix_open(struct io *io, int root, const char *name, enum io_flags flags)
{
    (void)io;
    int mode = O_NOFOLLOW | O_CLOEXEC | (flags & IO_WRITE ? O_RDWR : O_RDONLY);
    if ((flags & IO_CREATE) == IO_CREATE)
        mode |= O_CREAT;
    int wishes = O_NOATIME | (flags & IO_UNCACHED ? O_DIRECT : 0);
    int file = openat(root, name, mode | wishes, 0600);
    if (file < 0 && (errno == EINVAL || errno == EPERM))
        file = openat(root, name, mode, 0600);
    if (file < 0)
        return -errno;
    /* The kernel's read-ahead would fetch just the sub-chunks that repair is meant to skip. */
    if (!(flags & IO_WRITE))
        posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
    if (flags & IO_IN_PLACE)
        forgo_copy_on_write(file);
    return file;
}

static void posix_close(struct io *io, int handle)
{
    (void)io;
    close(handle);
}

/* Some filesystems accept O_DIRECT and then want a coarser alignment than ours. */
static bool worth_retrying(int handle)
{
    int error = errno;
    int mode = error == EINVAL ? fcntl(handle, F_GETFL) : 0;
    bool dropped = mode > 0 && mode & O_DIRECT && !fcntl(handle, F_SETFL, mode & ~O_DIRECT);
    errno = error;
    return dropped || error == EINTR;
}

static ssize_t posix_read(struct io *io, int handle, const struct iovec *parts, int count,
                          uint64_t at)
{
    (void)io;
    ssize_t moved;
    while ((moved = preadv(handle, parts, count, (off_t)at)) < 0)
        if (!worth_retrying(handle))
            return -errno;
    return moved;
}

static bool is_cached(int file, uint64_t at)
{
    unsigned char resident = 0;
    void *page = mmap(NULL, 1, PROT_NONE, MAP_SHARED, file,
                      (off_t)(at - at % (uint64_t)sysconf(_SC_PAGESIZE)));
    if (page == MAP_FAILED)
        return false;
    bool cached = !mincore(page, 1, &resident) && resident & 1;
    munmap(page, 1);
    return cached;
}

/* RWF_NOWAIT alone would start the read of an absent page, and that can block on a hung disk. */
static bool posix_peek(struct io *io, int root, const char *name, void *page, uint64_t at)
{
    (void)io;
    struct open_how how = {.flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOATIME | O_CLOEXEC,
                           .resolve = RESOLVE_CACHED};
    int file = (int)syscall(SYS_openat2, root, name, &how, sizeof how);
    if (file < 0)
        return false;
    bool found = is_cached(file, at) && preadv2(file, &(struct iovec){page, IO_ALIGN}, 1, (off_t)at,
                                                RWF_NOWAIT) == IO_ALIGN;
    close(file);
    return found;
}

static ssize_t posix_write(struct io *io, int handle, const struct iovec *parts, int count,
                           uint64_t at)
{
    (void)io;
    ssize_t moved;
    while ((moved = pwritev(handle, parts, count, (off_t)at)) < 0)
        if (!worth_retrying(handle))
            return -errno;
    return moved;
}

static int posix_sync(struct io *io, int handle)
{
    (void)io;
    return result(fdatasync(handle));
}

static int posix_sync_folder(struct io *io, int root, const char *name)
{
    (void)io;
    int folder = open_folder(root, name);
    if (folder < 0)
        return folder;
    /* EINVAL: the filesystem has no such call, as its names are written through. */
    int error = fsync(folder) && errno != EINVAL ? -errno : 0;
    close(folder);
    return error;
}

static int64_t posix_size(struct io *io, int handle)
{
    (void)io;
    off_t size = lseek(handle, 0, SEEK_END);
    return size < 0 ? -errno : size;
}

static int posix_truncate(struct io *io, int handle, uint64_t size)
{
    (void)io;
    return result(ftruncate(handle, (off_t)size));
}

static void posix_allocate(struct io *io, int handle, uint64_t size)
{
    (void)io;
    forgo_copy_on_write(handle); /* looking up btrfs's checksums would cost seeks */
    if (is_local(type_of(handle)))
        fallocate(handle, 0, 0, (off_t)size);
}

static int posix_make_folder(struct io *io, int root, const char *name)
{
    (void)io;
    return result(mkdirat(root, name, 0700));
}

static int posix_remove(struct io *io, int root, const char *name, bool folder)
{
    (void)io;
    return result(unlinkat(root, name, folder ? AT_REMOVEDIR : 0));
}

static int posix_rename(struct io *io, int root, const char *from, const char *to)
{
    (void)io;
    return result(renameat(root, from, root, to));
}

static int posix_list(struct io *io, int root, const char *name, io_list_fn *visit, void *context)
{
    (void)io;
    int handle = open_folder(root, name);
    if (handle < 0)
        return handle;
    DIR *folder = fdopendir(handle);
    if (!folder) {
        close(handle);
        return -ENOMEM;
    }
    int stop = 0;
    while (!stop) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry) {
            stop = -errno;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            stop = visit(context, entry->d_name);
    }
    closedir(folder);
    return stop;
}

static int64_t posix_changed(struct io *io, int root, const char *name)
{
    (void)io;
    struct stat status;
    if (fstatat(root, name, &status, AT_SYMLINK_NOFOLLOW))
        return -errno;
    bool usual = status.st_ctim.tv_sec > 0 && status.st_ctim.tv_sec < INT64_MAX / NANOSECONDS;
    return usual ? status.st_ctim.tv_sec * NANOSECONDS + status.st_ctim.tv_nsec : -ERANGE;
}

static int posix_space(struct io *io, int root, struct io_space *space)
{
    (void)io;
    struct statfs status;
    if (fstatfs(root, &status))
        return -errno;
    uint64_t unit = (uint64_t)(status.f_frsize ? status.f_frsize : status.f_bsize);
    *space = (struct io_space){
        .total = status.f_blocks * unit,
        .free = status.f_bavail * unit,
        .free_files = status.f_files ? status.f_ffree : UINT64_MAX,
        .lags = (uint32_t)status.f_type == BTRFS_SUPER_MAGIC,
    };
    return 0;
}

static int posix_settle(struct io *io, int root)
{
    (void)io;
    return result(syncfs(root));
}

static int posix_lock(struct io *io, int handle, bool exclusive)
{
    (void)io;
    if (!flock(handle, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB))
        return 0;
    /* A filesystem with no locks is still usable: the labels then show a second mount. */
    return errno == ENOLCK || errno == ENOSYS || errno == EOPNOTSUPP ? 0 : -errno;
}

static void posix_unlock(struct io *io, int handle)
{
    (void)io;
    flock(handle, LOCK_UN);
}

static int posix_protect(struct io *io, int root)
{
    (void)io;
    return result(fchmod(root, 0700));
}

static int posix_owner(struct io *io, int root, const char *name, struct io_owner *owner)
{
    (void)io;
    struct stat status;
    if (geteuid())
        return 0;
    if (fstatat(root, name, &status, AT_SYMLINK_NOFOLLOW))
        return -errno;
    *owner = (struct io_owner){status.st_uid, status.st_gid};
    return status.st_uid != 0;
}

/* The user could have put links in the way, to have root give them another's file. */
static int posix_give(struct io *io, int root, const char *name, struct io_owner owner)
{
    (void)io;
    struct open_how how = {.flags = O_PATH | O_CLOEXEC,
                           .resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS};
    int file = result((int)syscall(SYS_openat2, root, name, &how, sizeof how));
    if (file < 0)
        return file;
    struct stat status;
    int error = result(fstat(file, &status));
    if (!error && (S_ISDIR(status.st_mode) || status.st_nlink == 1))
        error = result(fchownat(file, "", owner.user, owner.group, AT_EMPTY_PATH));
    close(file);
    return error;
}

struct io *io_posix(void)
{
    static struct io posix = {
        .attach = posix_attach,
        .locate = posix_locate,
        .open = posix_open,
        .close = posix_close,
        .read = posix_read,
        .write = posix_write,
        .peek = posix_peek,
        .sync = posix_sync,
        .sync_folder = posix_sync_folder,
        .size = posix_size,
        .truncate = posix_truncate,
        .allocate = posix_allocate,
        .make_folder = posix_make_folder,
        .remove = posix_remove,
        .rename = posix_rename,
        .list = posix_list,
        .changed = posix_changed,
        .space = posix_space,
        .settle = posix_settle,
        .lock = posix_lock,
        .unlock = posix_unlock,
        .protect = posix_protect,
        .owner = posix_owner,
        .give = posix_give,
    };
    return &posix;
}
