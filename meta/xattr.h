/* The xattr table: extended attributes, with ACLs among them. */
#ifndef META_XATTR_H
#define META_XATTR_H

#include <linux/limits.h>
#include <stddef.h>

#include "meta/meta.h"

/* Returns the value's length, and copies it if it fits `size`. -ENODATA if there is none. */
int xattr_get(struct meta *meta, uint64_t inode, const char *name, void *value, size_t size);

int xattr_put(struct meta *meta, uint64_t inode, const char *name, const void *value, size_t size);

/* 1 if it was there, else 0. */
int xattr_delete(struct meta *meta, uint64_t inode, const char *name);

/* Up to `limit`, and fewer if they are large. Returns 1 if more may be left. */
int xattr_delete_some(struct meta *meta, uint64_t inode, int limit);

typedef void xattr_fn(void *context, const char *name, size_t value_size);

int xattr_list(struct meta *meta, uint64_t inode, xattr_fn *visit, void *context);

#endif
