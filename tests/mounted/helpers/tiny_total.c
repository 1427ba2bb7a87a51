/*
 * For LD_PRELOAD: each disk reports its true free space, but a size of 256 KiB. Shards are then as
 * small as they can be, and a small volume has as many stripes as a very large one.
 */
#include <dlfcn.h>
#include <sys/statfs.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int fstatfs(int file, struct statfs *space)
{
    __typeof__(fstatfs) *real = dlsym(RTLD_NEXT, "fstatfs64");
    int result = real(file, space);
    if (!result)
        space->f_blocks = (256 << 10) / space->f_frsize;
    return result;
}
