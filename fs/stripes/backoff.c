/* Leaves out about as much as has not shrunk before, so mixed files lose little. */
#include "fs/stripes/backoff.h"

#include "fs/base/numbers.h"

#define PATIENCE (512 * KIB)
#define LONGEST_REST (32 * MIB)

bool backoff_skips(struct backoff *backoff, uint64_t inode, uint64_t bytes)
{
    struct backoff_file *file = &backoff->of[inode % BACKOFF_FILES];
    if (file->inode != inode || file->rest < bytes)
        return false;
    file->rest -= bytes;
    file->in_vain += bytes;
    return true;
}

void backoff_note(struct backoff *backoff, uint64_t inode, uint64_t bytes, bool shrank)
{
    struct backoff_file *file = &backoff->of[inode % BACKOFF_FILES];
    if (file->inode != inode || shrank)
        *file = (struct backoff_file){.inode = inode};
    file->in_vain += shrank ? 0 : bytes;
    file->rest = file->in_vain < PATIENCE ? 0 : least(file->in_vain, LONGEST_REST);
}
