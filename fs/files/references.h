/* How often the kernel refers to each inode. An unlinked inode lives until that is zero. */
#ifndef FS_FILES_REFERENCES_H
#define FS_FILES_REFERENCES_H

struct references;

struct references *references_new(void);
void references_free(struct references *references);

#endif
