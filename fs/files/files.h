/*
 * Floor 4: the files of a volume, by inode number, with no FUSE in sight. Each call is atomic in a
 * crash, except where it says otherwise, and durable after the next commit. Permissions are the
 * caller's to check. Any thread may call anything. Functions return a negative errno on failure.
 *
 * Its lock guards the references and the inode numbers, and comes before the journal's.
 */
#ifndef FS_FILES_FILES_H
#define FS_FILES_FILES_H

#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

#include "fs/base/buffer.h"
#include "fs/base/inline_guard.h"
#include "fs/files/references.h"

#define FILES_ROOT 1
/* In the root, unless that has a file of this name, and left out of its listing. */
#define FILES_SNAPSHOTS_NAME ".clrgc-snapshots"
#define FILES_SNAPSHOTS ((uint64_t)1 << 40)
#define FILES_NAME_MAX 255
#define FILES_TARGET_MAX 4095
#define FILES_LINK_MAX 65000             /* names of one file */
#define FILES_XATTR_NAMES_MAX (64 << 10) /* the bytes that listxattr(2) can give for one file */
#define FILES_XATTR_BYTES_MAX (16 << 20) /* all the values of one file */
#define FILES_SIZE_MAX ((uint64_t)INT64_MAX)

/* That directory and all below it. Nothing there can be changed: -EROFS. */
static inline bool files_is_past(uint64_t inode)
{
    return inode >= FILES_SNAPSHOTS;
}

struct files;
struct journal;
struct members;
struct stripes;

/* When a read updates a file's atime. */
enum files_atime {
    FILES_NOATIME,
    FILES_RELATIME,
    FILES_STRICTATIME,
};

/* The floors below must outlive it. */
struct files *files_open(struct members *members, struct journal *journal, struct stripes *stripes);
void files_set_atime(struct files *files, enum files_atime rule);
void files_close(struct files *files);

/* For a new volume. */
int files_make_root(struct journal *journal, uid_t uid, gid_t gid);

/* Now and then: deletes what has neither a name nor a reference, as after a crash, once it can. */
void files_upkeep(struct files *files);

/*
 * These three while no other call is under way. The first puts the references in *others and takes
 * those, so that they can pass to another handle. The last comes before the last commit.
 */
void files_swap_references(struct files *files, struct references **others);
void files_forget_all(struct files *files);
void files_finish(struct files *files);

/* After commits were lost for good, and before any other call: keeps their inode numbers unused. */
int files_skip_lost_inodes(struct files *files);

/*
 * Names. Every call that fills a `struct stat` for a name takes a reference on its inode. Its
 * st_dev is a generation, which changes when whoever holds references must take it for another
 * file.
 */

struct files_new {
    mode_t mode; /* with the type */
    mode_t umask;
    uid_t uid;
    gid_t gid;
    dev_t device;       /* of a device node */
    const char *target; /* of a symlink */
};

/* Knows "." and ".." too, and "." of any kind of file: that is how a file handle is resolved. */
int files_lookup(struct files *files, uint64_t parent, const char *name, struct stat *status);
int files_make(struct files *files, uint64_t parent, const char *name,
               const struct files_new *new_file, struct stat *status);

/* A regular file with no name, which files_link() can give it while it has a reference. */
int files_make_unnamed(struct files *files, uint64_t parent, const struct files_new *new_file,
                       struct stat *status);
int files_link(struct files *files, uint64_t inode, uint64_t parent, const char *name,
               struct stat *status);
int files_unlink(struct files *files, uint64_t parent, const char *name);
int files_rmdir(struct files *files, uint64_t parent, const char *name);
/* flags: 0, RENAME_NOREPLACE or RENAME_EXCHANGE. */
int files_rename(struct files *files, uint64_t parent, const char *name, uint64_t new_parent,
                 const char *new_name, unsigned flags);

/* The same with no exchange, and in the same step leaves that new file under the old name. */
int files_rename_leaving(struct files *files, uint64_t parent, const char *name,
                         uint64_t new_parent, const char *new_name, unsigned flags,
                         const struct files_new *left);

/* Gives references back. An inode with no name goes with its last one. */
void files_forget(struct files *files, uint64_t inode, uint64_t count);

/* Returns false if it did not take the entry, which ends the listing. The locks are held. */
typedef bool files_entry_fn(void *context, const char *name, const struct stat *status,
                            uint64_t next_offset);

/*
 * Lists from `offset`, 0 at first, "." and ".." included. With `plus`, each status is whole and
 * each entry taken but those two gets a reference; without, only st_ino and the type are set.
 */
int files_list(struct files *files, uint64_t directory, uint64_t offset, bool plus,
               files_entry_fn *visit, void *context);

/* Attributes. */

int files_stat(struct files *files, uint64_t inode, struct stat *status);

enum files_field {
    FILES_SET_MODE = 1 << 0,
    FILES_SET_UID = 1 << 1,
    FILES_SET_GID = 1 << 2,
    FILES_SET_ATIME = 1 << 3,
    FILES_SET_MTIME = 1 << 4,
    FILES_SET_CTIME = 1 << 5,
    FILES_DROP_SETID = 1 << 6,  /* before any new mode is set */
    FILES_DROP_SETGID = 1 << 7, /* even where the group cannot execute */
};

/*
 * Takes the `fields` from *status, where a time may be UTIME_NOW, sets ctime in any case, and
 * fills *status with the outcome. The size is files_truncate()'s.
 */
int files_setattr(struct files *files, uint64_t inode, unsigned fields, struct stat *status);

/*
 * FS_IMMUTABLE_FL, FS_APPEND_FL, FS_NODUMP_FL and FS_NOATIME_FL. What the first two forbid gives
 * -EPERM, and setting any other -EOPNOTSUPP.
 */
int files_get_flags(struct files *files, uint64_t inode, unsigned *flags);
int files_set_flags(struct files *files, uint64_t inode, unsigned flags);

/* What a write by a plain user leaves of a mode. */
mode_t files_without_setid(mode_t mode);

/* Changes nothing, not even ctime, if it has none to drop. */
int files_drop_setid(struct files *files, uint64_t inode);

int files_readlink(struct files *files, uint64_t inode, char target[FILES_TARGET_MAX + 1]);

/* Extended attributes, as the system calls have them. A `size` of 0 asks for the size needed. */

#define FILES_ACL_ACCESS "system.posix_acl_access"
#define FILES_ACL_DEFAULT "system.posix_acl_default"

/* A flag beside XATTR_CREATE and XATTR_REPLACE: an outsider to the file's group sets its ACL. */
#define FILES_XATTR_DROP_SETGID (1 << 16)

ssize_t files_getxattr(struct files *files, uint64_t inode, const char *name, void *value,
                       size_t size);
/* Names in "trusted." are left out unless `privileged`. */
ssize_t files_listxattr(struct files *files, uint64_t inode, bool privileged, char *names,
                        size_t size);
int files_setxattr(struct files *files, uint64_t inode, const char *name, const void *value,
                   size_t size, int flags);
int files_removexattr(struct files *files, uint64_t inode, const char *name);

/* Contents. A crash may keep only a part of a long call. */

/*
 * Given a loan, it may fill that in instead of copying to `bytes`. Release its buffer then. Given
 * a guard, it may read a member in the calling thread.
 */
ssize_t files_read(struct files *files, uint64_t inode, uint64_t offset, size_t length, void *bytes,
                   struct loan *loan, struct inline_guard *guard);

/* The same, but it leaves atime alone. */
ssize_t files_read_unnoticed(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                             void *bytes, struct loan *loan, struct inline_guard *guard);

/* Short only when an error follows. */
ssize_t files_write(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                    const void *bytes);
/*
 * The same for whole pages from a cache that keeps the file's times. It leaves those alone, and
 * cannot tell an append from an overwrite.
 */
ssize_t files_write_back(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                         const void *bytes);
/* Sets mtime and ctime too. */
int files_truncate(struct files *files, uint64_t inode, uint64_t size);
/* mode: as for fallocate(2). Space is set aside for the first write to each byte of a hole. */
int files_allocate(struct files *files, uint64_t inode, int mode, uint64_t offset, uint64_t length);
/* Copies by sharing extents. Returns the bytes copied, fewer at the end of the source. */
int64_t files_clone(struct files *files, uint64_t from, uint64_t from_offset, uint64_t to,
                    uint64_t to_offset, uint64_t length);
/* whence: SEEK_DATA or SEEK_HOLE. */
int64_t files_seek(struct files *files, uint64_t inode, uint64_t offset, int whence);

#endif
