/* How often the kernel refers to each inode. An unlinked inode lives until that is zero. */
#ifndef FS_FILES_REFERENCES_H
#define FS_FILES_REFERENCES_H

#include <stdbool.h>
#include <stdint.h>

struct references;

struct references *references_new(void);
void references_free(struct references *references);
void references_clear(struct references *references);

/* Makes room for the next references_take(), which therefore cannot fail after a change. */
int references_reserve(struct references *references);
void references_take(struct references *references, uint64_t inode);

/* Returns true if those were the last references to an inode that is marked as unlinked. */
bool references_drop(struct references *references, uint64_t inode, uint64_t count);

bool references_held(const struct references *references, uint64_t inode);

/* Does nothing to an inode that is not held. */
void references_mark_unlinked(struct references *references, uint64_t inode);

/* See files.h. It is 0 for an inode that is not held, and renewing that does nothing. */
unsigned references_generation(const struct references *references, uint64_t inode);
void references_renew(struct references *references, uint64_t inode);

#endif
