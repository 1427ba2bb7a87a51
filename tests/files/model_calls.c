/* The calls of the model test. Each notes only what two correct filesystems must agree on. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <linux/posix_acl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#include "fs/files/files.h"
#include "tests/files/acl_bytes.h"
#include "tests/files/model.h"
#include "tests/support/seed.h"

#define PAGE 4096
#define PICK(dice, ...)                                                                            \
    ((const int[]){__VA_ARGS__})[seed_below(dice, sizeof((int[]){__VA_ARGS__}) / sizeof(int))]

static _Alignas(PAGE) uint8_t buffer[MODEL_WRITE_MAX];

/* Clocks differ, so a time of today only shows that it was set. */
static void note_time(FILE *seen, struct timespec moment)
{
    if (llabs(moment.tv_sec - time(NULL)) < 86400)
        fputs(" now", seen);
    else
        fprintf(seen, " %jd.%09ld", (intmax_t)moment.tv_sec, moment.tv_nsec);
}

static void note_status(FILE *seen, const struct stat *status)
{
    fprintf(seen, "mode %o links %ju owner %u:%u size %jd mtime", status->st_mode,
            (uintmax_t)status->st_nlink, status->st_uid, status->st_gid,
            S_ISDIR(status->st_mode) ? 0 : (intmax_t)status->st_size);
    note_time(seen, status->st_mtim);
}

static long note_bytes(FILE *seen, ssize_t length)
{
    if (length > 0)
        fwrite(buffer, 1, (size_t)length, seen);
    return length;
}

static int compare_strings(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

static long note_xattrs(FILE *seen, const char *path)
{
    char list[PAGE], *names[PAGE / 2];
    size_t count = 0;
    ssize_t size = llistxattr(path, list, sizeof list);
    for (char *name = list; size > 0 && name < list + size; name += strlen(name) + 1)
        names[count++] = name;
    qsort(names, count, sizeof *names, compare_strings);
    for (size_t i = 0; i < count; i++) {
        fprintf(seen, " %s=", names[i]);
        if (note_bytes(seen, lgetxattr(path, names[i], buffer, XATTR_SIZE_MAX)) < 0)
            fputs(strerror(errno), seen);
    }
    return size;
}

static long note_names(FILE *seen, const char *path)
{
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, alphasort);
    if (count < 0)
        return -1;
    for (int i = 0; i < count; i++) {
        char child[2 * MODEL_PATH_MAX];
        struct stat status;
        snprintf(child, sizeof child, "%s/%s", path, entries[i]->d_name);
        bool above_root = strcmp(child, "./..") == 0;
        bool same = above_root || (!lstat(child, &status) && status.st_ino == entries[i]->d_ino);
        fprintf(seen, " %s type %d inode %s", entries[i]->d_name, entries[i]->d_type,
                same ? "agrees" : "unconfirmed");
        free(entries[i]);
    }
    free(entries);
    return count;
}

/* Reads what SEEK_DATA finds, past the page cache, and takes the rest for zeros. */
static long note_contents(FILE *seen, int file, off_t size)
{
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    for (off_t at = 0; at < size;) {
        off_t data = lseek(file, at, SEEK_DATA);
        if (data < 0 && errno != ENXIO)
            return -1;
        off_t end = data < 0 ? size : data > at ? data : lseek(file, at, SEEK_HOLE);
        if (end <= at)
            return -1;
        ssize_t length = end - at < (off_t)sizeof buffer ? end - at : (ssize_t)sizeof buffer;
        if (data == at)
            length = pread(file, buffer, (size_t)length, at);
        else
            memset(buffer, 0, (size_t)length);
        if (note_bytes(seen, length) <= 0)
            return -1;
        at += length;
    }
    return 0;
}

static long close_after(int file, long result)
{
    int error = errno;
    close(file);
    errno = error;
    return result;
}

long model_inspect(struct side *side, const struct step *step)
{
    struct stat status;
    if (lstat(step->path, &status))
        return -1;
    note_status(side->seen, &status);
    if (note_xattrs(side->seen, step->path) < 0)
        return -1;
    if (S_ISDIR(status.st_mode))
        return note_names(side->seen, step->path);
    if (S_ISLNK(status.st_mode))
        return note_bytes(side->seen, readlink(step->path, (char *)buffer, sizeof buffer));
    if (!S_ISREG(status.st_mode))
        return 0;
    int file = open(step->path, O_RDONLY);
    return file < 0 ? -1 : close_after(file, note_contents(side->seen, file, status.st_size));
}

/* Mostly open to all, or little else would work for the other users. */
static mode_t draw_mode(uint64_t *dice)
{
    mode_t mode = (mode_t)seed_below(dice, ALLPERMS + 1);
    return seed_below(dice, 2) ? mode : (mode & ~(mode_t)S_ISUID) | ACCESSPERMS;
}

/* FUSE leaves set-group-ID on a file that its group cannot run, where ext4 may drop it. */
static mode_t draw_file_mode(uint64_t *dice)
{
    umask((mode_t)PICK(dice, 0, 0, 022, 077));
    return draw_mode(dice) & ~(mode_t)S_ISGID;
}

/* Only regular files stay open. */
static long call_open(struct side *side, const struct step *step)
{
    uint64_t dice = step->dice;
    int flags = PICK(&dice, O_RDWR, O_RDWR, O_RDWR, O_RDWR, O_RDWR, O_RDONLY, O_WRONLY);
    flags |= PICK(&dice, 0, O_CREAT, O_CREAT, O_CREAT | O_EXCL);
    flags |= PICK(&dice, 0, 0, 0, 0, O_TRUNC, O_APPEND, O_NOFOLLOW);
    int file = open(step->path, flags | O_NONBLOCK, draw_file_mode(&dice));
    struct stat status;
    if (file < 0 || fstat(file, &status))
        return -1;
    note_status(side->seen, &status);
    if (!S_ISREG(status.st_mode))
        return close(file);
    if (side->handles[step->handle] >= 0 && close(side->handles[step->handle]))
        return -1;
    side->handles[step->handle] = file;
    return 0;
}

static long call_write(struct side *side, const struct step *step)
{
    return pwrite(side->handles[step->handle], step->bytes, step->length, step->offset);
}

static long call_read(struct side *side, const struct step *step)
{
    int file = side->handles[step->handle];
    if (step->dice % 2)
        posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    return note_bytes(side->seen, pread(file, buffer, step->length, step->offset));
}

static long call_fstat(struct side *side, const struct step *step)
{
    struct stat status;
    if (fstat(side->handles[step->handle], &status))
        return -1;
    note_status(side->seen, &status);
    return 0;
}

static long call_map(struct side *side, const struct step *step)
{
    int file = side->handles[step->handle];
    struct stat status;
    if (fstat(file, &status))
        return -1;
    size_t size = (size_t)status.st_size;
    uint8_t *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (map == MAP_FAILED)
        return -1;
    size_t at = (size_t)step->offset % size;
    memcpy(map + at, step->bytes, step->length < size - at ? step->length : size - at);
    return munmap(map, size);
}

static long call_ftruncate(struct side *side, const struct step *step)
{
    return ftruncate(side->handles[step->handle], step->offset);
}

/* Always to a new size, since Linux's filesystems disagree on the times if the size stays. */
static long call_truncate(struct side *side, const struct step *step)
{
    (void)side;
    struct stat status;
    bool same = !stat(step->path, &status) && status.st_size == step->offset;
    return truncate(step->path, step->offset + same);
}

static long call_fallocate(struct side *side, const struct step *step)
{
    uint64_t dice = step->dice;
    int mode = PICK(&dice, 0, FALLOC_FL_KEEP_SIZE, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                    FALLOC_FL_ZERO_RANGE, FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE);
    int file = side->handles[step->handle];
    /* Filesystems also disagree on the times if nothing changes. */
    return fallocate(file, mode, step->offset, (off_t)step->length) ? -1 : futimens(file, NULL);
}

static long call_copy(struct side *side, const struct step *step)
{
    off_t from = step->offset, to = step->other_offset;
    return copy_file_range(side->handles[step->handle], &from, side->handles[step->other_handle],
                           &to, step->length, 0);
}

static long call_fsync(struct side *side, const struct step *step)
{
    return fsync(side->handles[step->handle]);
}

static long call_mkdir(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    return mkdir(step->path, draw_file_mode(&dice));
}

static long call_mknod(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    mode_t type = (mode_t)PICK(&dice, S_IFIFO, S_IFSOCK, S_IFREG);
    return mknod(step->path, type | draw_file_mode(&dice), 0);
}

/* No path has "..", so no link leads out of the tree. */
static long call_symlink(struct side *side, const struct step *step)
{
    (void)side;
    return symlink(step->other_path, step->path);
}

static long call_link(struct side *side, const struct step *step)
{
    (void)side;
    return link(step->path, step->other_path);
}

static long call_unlink(struct side *side, const struct step *step)
{
    (void)side;
    return unlink(step->path);
}

static long call_rmdir(struct side *side, const struct step *step)
{
    (void)side;
    return rmdir(step->path);
}

static long call_rename(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    return renameat2(AT_FDCWD, step->path, AT_FDCWD, step->other_path,
                     (unsigned)PICK(&dice, 0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE));
}

static long call_chmod(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    struct stat status;
    bool is_directory = !stat(step->path, &status) && S_ISDIR(status.st_mode);
    return chmod(step->path, is_directory ? draw_mode(&dice) : draw_file_mode(&dice));
}

static long call_chown(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    uid_t user = (uid_t)PICK(&dice, 0, 1001, 1002);
    return lchown(step->path, user, (gid_t)PICK(&dice, -1, 0, 1001, 1002));
}

/* From 1906 to 2001, and from 2096 to 2191: far from today, and within what ext4 can store. */
static struct timespec draw_time(uint64_t *dice)
{
    time_t start = seed_below(dice, 2) ? -2000000000 : 4000000000;
    time_t seconds = start + (time_t)seed_below(dice, 3000000000);
    return (struct timespec){seconds, (long)seed_below(dice, 1000000000)};
}

static long call_utimens(struct side *side, const struct step *step)
{
    uint64_t dice = step->dice;
    struct timespec times[2];
    times[0] = draw_time(&dice);
    times[1] = draw_time(&dice);
    times[1].tv_nsec = PICK(&dice, UTIME_NOW, UTIME_OMIT, 0, (int)times[1].tv_nsec);
    struct stat status;
    if (utimensat(AT_FDCWD, step->path, times, AT_SYMLINK_NOFOLLOW) || lstat(step->path, &status))
        return -1;
    note_time(side->seen, status.st_atim);
    note_status(side->seen, &status);
    return 0;
}

static const char *draw_xattr_name(uint64_t *dice)
{
    static const char *const names[] = {"user.\xfe", "user.\xfe", "user.a", "trusted.a",
                                        "unknown.a"};
    return names[seed_below(dice, sizeof names / sizeof *names)];
}

static long call_setxattr(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    const char *name = draw_xattr_name(&dice);
    return lsetxattr(step->path, name, step->bytes, step->length % 512,
                     PICK(&dice, 0, 0, XATTR_CREATE, XATTR_REPLACE));
}

static long call_getxattr(struct side *side, const struct step *step)
{
    uint64_t dice = step->dice;
    size_t size = step->length % 1024;
    ssize_t length = lgetxattr(step->path, draw_xattr_name(&dice), buffer, size);
    return size ? note_bytes(side->seen, length) : length;
}

static long call_removexattr(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    return lremovexattr(step->path, draw_xattr_name(&dice));
}

static long call_setacl(struct side *side, const struct step *step)
{
    (void)side;
    uint64_t dice = step->dice;
    const char *name = seed_below(&dice, 2) ? FILES_ACL_ACCESS : FILES_ACL_DEFAULT;
    /* The optional entries: none, a mask, and a mask with a user or a group or both. */
    int tags = PICK(&dice, 0, ACL_MASK, ACL_MASK | ACL_USER, ACL_MASK | ACL_GROUP,
                    ACL_MASK | ACL_USER | ACL_GROUP);
    if (seed_below(&dice, 4) == 0)
        return removexattr(step->path, name);
    struct acl_bytes acl = {0};
    for (int tag = ACL_USER_OBJ; tag <= ACL_OTHER; tag *= 2)
        if (tag & (tags | ACL_USER_OBJ | ACL_GROUP_OBJ | ACL_OTHER))
            acl_bytes_add(&acl, tag, PICK(&dice, 7, 7, 7, 6, 5, 4, 3, 0), 1001);
    return setxattr(step->path, name, acl.bytes, acl.size, 0);
}

const struct call model_calls[] = {
    {"inspect", model_inspect, 10, S_IFMT},
    {"open", call_open, 14},
    {"write", call_write, 14},
    {"read", call_read, 8},
    {"fstat", call_fstat, 2},
    {"map", call_map, 2},
    {"ftruncate", call_ftruncate, 2},
    {"truncate", call_truncate, 2, S_IFREG},
    {"fallocate", call_fallocate, 4},
    {"copy", call_copy, 5},
    {"fsync", call_fsync, 1},
    {"mkdir", call_mkdir, 8},
    {"mknod", call_mknod, 1},
    {"symlink", call_symlink, 2},
    {"link", call_link, 4, S_IFREG},
    {"unlink", call_unlink, 6, S_IFMT},
    {"rmdir", call_rmdir, 4, S_IFDIR},
    {"rename", call_rename, 9, S_IFMT},
    {"chmod", call_chmod, 3, S_IFMT},
    {"chown", call_chown, 3, S_IFMT},
    {"utimens", call_utimens, 6, S_IFMT},
    {"setxattr", call_setxattr, 7, S_IFMT},
    {"getxattr", call_getxattr, 3, S_IFMT},
    {"removexattr", call_removexattr, 3, S_IFMT},
    {"setacl", call_setacl, 4, S_IFMT},
};

const size_t model_call_count = sizeof model_calls / sizeof *model_calls;
