/*
 * For LD_PRELOAD: fdatasync takes as long as on a disk that must seek.
 *
 *   SYNC_US   microseconds for every sync
 *   SEEK_US   and for each write since the last one that did not continue the write before it
 *   SEEK_LOG  a file that gets a line for each sync, with the number of those writes
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define SLOTS 65521

/* Kept by inode, since a file may be written through one descriptor and synced through another. */
static struct writes {
    atomic_long seeks, end;
} slots[SLOTS];

static struct writes *writes_to(int file)
{
    struct stat status = {0};
    fstat(file, &status);
    return &slots[(status.st_dev * 4099 + status.st_ino) % SLOTS];
}

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

static void log_seeks(long seeks)
{
    const char *path = getenv("SEEK_LOG");
    int log = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600) : -1;
    if (log < 0)
        return;
    dprintf(log, "%ld\n", seeks);
    close(log);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
ssize_t pwritev(int file, const struct iovec *parts, int count, off_t at)
{
    struct writes *writes = writes_to(file);
    __typeof__(pwritev) *real = dlsym(RTLD_NEXT, "pwritev64");
    ssize_t written = real(file, parts, count, at);
    if (written > 0 && atomic_exchange(&writes->end, at + written) != at)
        writes->seeks++;
    return written;
}

int fdatasync(int file)
{
    long seeks = atomic_exchange(&writes_to(file)->seeks, 0);
    log_seeks(seeks);
    usleep((useconds_t)(setting("SYNC_US") + seeks * setting("SEEK_US")));
    return (int)syscall(SYS_fdatasync, file);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
