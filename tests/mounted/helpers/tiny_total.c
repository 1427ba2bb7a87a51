/*
 * For LD_PRELOAD: each disk reports its true free space, but a size of 256 KiB. Shards are then as
 * small as they can be, and a small volume has as many stripes as a very large one.
 */
#include <dlfcn.h>
#include <sys/statvfs.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int fstatvfs(int file, struct statvfs *space)
{
    __typeof__(fstatvfs) *real = dlsym(RTLD_NEXT, "fstatvfs64");
    int result = real(file, space);
    if (!result)
        space->f_blocks = (256 << 10) / space->f_frsize;
    return result;
}
