/*
 * For LD_PRELOAD: as on CIFS, I/O to a regular file fails with EACCES while the process holds
 * flock() on it through another descriptor.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define DESCRIPTORS 1024

static atomic_bool ever_locked[DESCRIPTORS];

static bool holds_lock(int file)
{
    char path[40], text[512] = "";
    snprintf(path, sizeof path, "/proc/self/fdinfo/%d", file);
    int info = open(path, O_RDONLY | O_CLOEXEC);
    if (info < 0)
        return false;
    bool held = read(info, text, sizeof text - 1) > 0 && strstr(text, "FLOCK");
    close(info);
    return held;
}

static bool is_same_file(int file, const struct stat *wanted)
{
    struct stat status;
    return !fstat(file, &status) && status.st_dev == wanted->st_dev &&
           status.st_ino == wanted->st_ino;
}

static bool is_barred(int file)
{
    struct stat status;
    if (fstat(file, &status) || !S_ISREG(status.st_mode))
        return false;
    for (int other = 0; other < DESCRIPTORS; other++)
        if (ever_locked[other] && is_same_file(other, &status) && holds_lock(other))
            return !holds_lock(file);
    return false;
}

static ssize_t transfer(const char *call, int file, const struct iovec *parts, int count, off_t at)
{
    __typeof__(preadv) *real = dlsym(RTLD_NEXT, call);
    if (!is_barred(file))
        return real(file, parts, count, at);
    errno = EACCES;
    return -1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int flock(int file, int operation)
{
    if (file >= 0 && file < DESCRIPTORS)
        ever_locked[file] = true;
    return (int)syscall(SYS_flock, file, operation);
}

ssize_t preadv(int file, const struct iovec *parts, int count, off_t at)
{
    return transfer("preadv64", file, parts, count, at);
}

ssize_t pwritev(int file, const struct iovec *parts, int count, off_t at)
{
    return transfer("pwritev64", file, parts, count, at);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
