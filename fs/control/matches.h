/* Expands globs as glob(3) does, but is not held up by a directory that hangs. */
#ifndef FS_CONTROL_MATCHES_H
#define FS_CONTROL_MATCHES_H

#include <stddef.h>
#include <stdint.h>

/* An argz vector. Starts zeroed, and the caller frees `paths`, also after an error. */
struct matches {
    char *paths;
    size_t length;
};

/*
 * Fills found[i] for each absolute pattern. A directory that gives no listing within `hang_ms`
 * counts as empty. A path that is slow to say whether it exists counts as a match.
 */
int matches_find(const char *const *patterns, size_t count, uint64_t hang_ms,
                 struct matches *found);

#endif
