/* The handlers behind front_operations. */
#ifndef FS_FUSE_HANDLERS_H
#define FS_FUSE_HANDLERS_H

#include "fs/fuse/front.h"

void front_lookup(fuse_req_t request, fuse_ino_t parent, const char *name);
void front_forget(fuse_req_t request, fuse_ino_t inode, uint64_t count);
void front_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                 dev_t device);
void front_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                  struct fuse_file_info *file);
void front_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode);
void front_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name);
void front_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char *name);
void front_unlink(fuse_req_t request, fuse_ino_t parent, const char *name);
void front_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name);
void front_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                  const char *new_name, unsigned flags);
void front_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void front_readdir(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                   struct fuse_file_info *file);
void front_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                       struct fuse_file_info *file);
void front_releasedir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);

void front_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void front_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int to_set,
                   struct fuse_file_info *file);
void front_readlink(fuse_req_t request, fuse_ino_t inode);
void front_statfs(fuse_req_t request, fuse_ino_t inode);
void front_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size);
void front_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size);
void front_setxattr(fuse_req_t request, fuse_ino_t inode, const char *name, const char *value,
                    size_t size, int flags);
void front_removexattr(fuse_req_t request, fuse_ino_t inode, const char *name);

/* Answers the ioctls of chattr(1) and lsattr(1). Returns false for any other. */
bool front_flags_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, const void *input,
                       size_t input_size, size_t output_size);

void front_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void front_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                struct fuse_file_info *file);
void front_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size, off_t offset,
                 struct fuse_file_info *file);
void front_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file);
void front_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                     struct fuse_file_info *file);
void front_copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                           struct fuse_file_info *from_file, fuse_ino_t to, off_t to_offset,
                           struct fuse_file_info *to_file, size_t length, int flags);
void front_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
                 struct fuse_file_info *file);

#endif
