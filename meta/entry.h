/*
 * The entry table: the names in directories. Each has a cookie, which orders its directory and
 * does not change while the entry stays there.
 */
#ifndef META_ENTRY_H
#define META_ENTRY_H

#include "meta/meta.h"

#define ENTRY_NAME_MAX 255
#define ENTRY_FIRST_COOKIE 3 /* after those of "." and ".." */

/* -ENOENT if there is none. */
int entry_find(struct meta *meta, uint64_t parent, const char *name, uint64_t *inode);

/* The new entry comes last in its directory. */
int entry_insert(struct meta *meta, uint64_t parent, const char *name, uint64_t inode);
int entry_delete(struct meta *meta, uint64_t parent, const char *name);

/* These two keep the cookie. */
int entry_set_inode(struct meta *meta, uint64_t parent, const char *name, uint64_t inode);
int entry_set_name(struct meta *meta, uint64_t parent, const char *name, const char *new_name);

/* 1 if the directory has an entry, else 0. */
int entry_any(struct meta *meta, uint64_t parent);

/* Returns 0 to go on. It may read the database, but not list or change it. */
typedef int entry_fn(void *context, const char *name, uint64_t inode, uint64_t cookie);

/* Visits the entries after a cookie, in order. Returns what ended the visit, or 0. */
int entry_list(struct meta *meta, uint64_t parent, uint64_t after, entry_fn *visit, void *context);

/* The same for the names that an inode has, in any order. */
typedef int entry_name_fn(void *context, uint64_t parent, const char *name);
int entry_names(struct meta *meta, uint64_t inode, entry_name_fn *visit, void *context);

/* A directory that names the inode. The root is its own parent. */
int entry_parent(struct meta *meta, uint64_t inode, uint64_t *parent);

/* 1 if `directory` is `ancestor` or lies below it, else 0. */
int entry_is_within(struct meta *meta, uint64_t directory, uint64_t ancestor);

/* One path of the inode from the root, with a leading slash, to free(). -ENOENT if it has none. */
int entry_path(struct meta *meta, uint64_t inode, char **path);

#endif
