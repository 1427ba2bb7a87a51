/* The entry table: the names in directories. */
#ifndef META_ENTRY_H
#define META_ENTRY_H

#include "meta/meta.h"

/* One path of the inode from the root, with a leading slash, to free(). -ENOENT if it has none. */
int entry_path(struct meta *meta, uint64_t inode, char **path);

#endif
