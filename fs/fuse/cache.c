/* The notifications that may wait for other requests. */
#include "fs/fuse/cache.h"

#include <string.h>

#include "fs/fuse/loop.h"

void cache_drop_inode(void *front, uint64_t inode)
{
    if (!loop_enter_kernel())
        return;
    fuse_lowlevel_notify_inval_inode(((struct front *)front)->session, inode, 0, 0);
    loop_leave_kernel();
}

void cache_drop_name(void *front, uint64_t parent, const char *name)
{
    if (!loop_enter_kernel())
        return;
    fuse_lowlevel_notify_inval_entry(((struct front *)front)->session, parent, name, strlen(name));
    loop_leave_kernel();
}

struct files_cache cache_of(struct front *front)
{
    return (struct files_cache){cache_drop_inode, cache_drop_name, front, front->writeback};
}
