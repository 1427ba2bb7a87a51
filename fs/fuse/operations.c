/* What is agreed with the kernel, and the table of operations. */
#include "fs/fuse/operations.h"

#include "config.h"
#include "fs/fuse/control.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/setid.h"

/*
 * Left out on purpose:
 * - WRITEBACK_CACHE unless it is asked for, since ENOSPC should come from write(2);
 * - ATOMIC_O_TRUNC, since opens do not reach us: the kernel truncates with a setattr;
 * - READDIRPLUS_AUTO, with which most names of a long listing cost a lookup afterwards;
 * - AUTO_INVAL_DATA, which costs a getattr before reads;
 * - POSIX_LOCKS and FLOCK_LOCKS: a volume has one mount, so the kernel's own locks do.
 */
static void front_init(void *userdata, struct fuse_conn_info *connection)
{
    const unsigned wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_PARALLEL_DIROPS |
                            FUSE_CAP_READDIRPLUS | FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK |
                            FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPLICIT_INVAL_DATA |
                            FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_IOCTL_DIR;
    struct front *front = userdata;
    front->silent_open = connection->capable & FUSE_CAP_NO_OPEN_SUPPORT;
    front->writeback &= (connection->capable & FUSE_CAP_WRITEBACK_CACHE) != 0;
    connection->want =
        (connection->capable & wanted) | (front->writeback ? FUSE_CAP_WRITEBACK_CACHE : 0U);
    setid_agree(front, connection);
    connection->max_write = FRONT_REQUEST_MAX;
    connection->max_background = FRONT_BACKGROUND_MAX;
    connection->congestion_threshold = FRONT_BACKGROUND_MAX * 3 / 4;
    connection->time_gran = 1;
#ifdef HAVE_STRUCT_FUSE_CONN_INFO_NO_INTERRUPT
    connection->no_interrupt = 1; /* no handler heeds one, and libfuse then keeps no list */
#endif
}

static void front_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, void *argument,
                        struct fuse_file_info *file, unsigned flags, const void *input,
                        size_t input_size, size_t output_size)
{
    (void)argument, (void)flags;
    if (!front_flags_ioctl(request, inode, command, input, input_size, output_size))
        control_ioctl(request, inode, command, file->fh, input, input_size, output_size);
}

/*
 * With no flush or release, and no create of a name, a new file costs one mknod and a close costs
 * nothing. The kernel's reference to an inode is what keeps an unlinked file alive.
 */
const struct fuse_lowlevel_ops front_operations = {
    .init = front_init,

    .lookup = front_lookup,
    .forget = front_forget,
    .mknod = front_mknod,
    .create = front_create,
    .mkdir = front_mkdir,
    .symlink = front_symlink,
    .link = front_link,
    .unlink = front_unlink,
    .rmdir = front_rmdir,
    .rename = front_rename,
    .opendir = front_opendir,
    .readdir = front_readdir,
    .readdirplus = front_readdirplus,
    .releasedir = front_releasedir,

    .getattr = front_getattr,
    .setattr = front_setattr,
    .readlink = front_readlink,
    .statfs = front_statfs,
    .getxattr = front_getxattr,
    .listxattr = front_listxattr,
    .setxattr = front_setxattr,
    .removexattr = front_removexattr,

    .open = front_open,
    .read = front_read,
    .write = front_write,
    .fsync = front_fsync,
    .fsyncdir = front_fsync,
    .fallocate = front_fallocate,
    .copy_file_range = front_copy_file_range,
    .lseek = front_lseek,

    .ioctl = front_ioctl,
};
