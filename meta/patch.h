/*
 * The body of a patch: runs of bytes, each for its place in a page. A page that has not been in the
 * log since the head's `since` starts from zeros, so the log alone can mend a torn one.
 */
#ifndef META_PATCH_H
#define META_PATCH_H

#include "meta/record.h"

/* Set `record` and `room`, which is whole pages, and zero the rest. */
struct patcher {
    uint8_t *record;
    size_t room, at;
    bool overflowed;
};

/* With no `base`, the page starts from zeros. */
void patch_add(struct patcher *patcher, uint32_t number, const uint8_t *base, const uint8_t *page);

/* Returns the record's size, or 0 if it did not fit. */
size_t patch_finish(struct patcher *patcher, uint64_t key, struct record_head head);

/* One with no bytes clears the page. */
struct patch_run {
    uint32_t number;
    size_t offset, length;
    const uint8_t *bytes;
};

/* Start with *at = 0. Returns 1 for a run, 0 at the end, or -EIO. */
int patch_next(const uint8_t *record, size_t *at, struct patch_run *run);

void patch_apply(const struct patch_run *run, uint8_t *page);

#endif
