/* How an operation on files gets at the metadata, and what the handle holds. */
#ifndef FS_FILES_ACCESS_H
#define FS_FILES_ACCESS_H

#include "fs/base/numbers.h"
#include "fs/base/shortage.h"
#include "fs/files/inode_numbers.h"
#include "fs/files/references.h"
#include "fs/stripes/stripes.h"

struct files {
    struct members *members;
    struct journal *journal;
    struct stripes *stripes;
    bool relative_atime;
    bool reaped; /* files_upkeep()'s own */

    pthread_mutex_t lock;
    struct references *references;
    struct inode_numbers numbers;
};

/* Begins an attempt under this floor's lock, for an application: it waits for room if need be. */
int access_begin(struct files *files, enum access access, struct meta **meta);

/* With ACCESS_GROW, for one that may insert an inode. */
int access_begin_creating(struct files *files, struct meta **meta);

/* After JOURNAL_AGAIN the page is there: RETRY() the access. */
int access_end(struct files *files, int result);

#endif
