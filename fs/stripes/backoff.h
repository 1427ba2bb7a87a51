/*
 * Some bytes look as if they might shrink, and do not. After frames of a file that were tried in
 * vain, more and more of what follows is stored plain, untried. With the stripes' lock.
 */
#ifndef FS_STRIPES_BACKOFF_H
#define FS_STRIPES_BACKOFF_H

#include <stdbool.h>
#include <stdint.h>

#define BACKOFF_FILES 61

struct backoff {
    struct backoff_file {
        uint64_t inode;
        uint64_t in_vain, rest; /* bytes: since one shrank, and yet to be left out */
    } of[BACKOFF_FILES];
};

/* Whether so many bytes are left out. They then count as that. */
bool backoff_skips(struct backoff *backoff, uint64_t inode, uint64_t bytes);

/* After a try. */
void backoff_note(struct backoff *backoff, uint64_t inode, uint64_t bytes, bool shrank);

#endif
