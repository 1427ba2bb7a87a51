/* Has the kernel drop what it has cached. Only in a thread of the loop, and not before a reply that
 * it may wait for. */
#ifndef FS_FUSE_CACHE_H
#define FS_FUSE_CACHE_H

#include "fs/files/snapshots.h"
#include "fs/fuse/front.h"

/* Its attributes, and its bytes or its listing. */
void cache_drop_inode(void *front, uint64_t inode);
void cache_drop_name(void *front, uint64_t parent, const char *name);

/* Those two, for the files. */
struct files_cache cache_of(struct front *front);

#endif
