/* Copies a row to its past table before it changes, if a snapshot sees it. For meta/ alone. */
#ifndef META_PAST_H
#define META_PAST_H

#include "meta/meta.h"

#define ENTRY_COLUMNS "parent, name, cookie, inode"
#define XATTR_COLUMNS "inode, name, value"

int past_keep_inode(struct meta *meta, uint64_t id);
int past_keep_entry(struct meta *meta, uint64_t parent, const char *name);

int past_keep_xattr(struct meta *meta, uint64_t inode, const char *name);

#endif
