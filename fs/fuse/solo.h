/*
 * Notices one caller that has the mount to itself, and waits for each answer. One thread then
 * serves it, and polls for its next request: waking another costs more than most answers.
 */
#ifndef FS_FUSE_SOLO_H
#define FS_FUSE_SOLO_H

#include "fs/fuse/front.h"

/* Zero it first. One thread at a time. */
struct solo {
    uint32_t caller;
    unsigned streak;
    unsigned rest, rested; /* requests to go without polling, after a poll in vain */
};

bool solo_holds(const struct solo *solo);

/* For each request. `device` is the session's descriptor. */
void solo_note(struct solo *solo, const struct fuse_buf *request, int device);

/* Whether to poll now; and what came of it. */
bool solo_wants_poll(struct solo *solo);
void solo_polled(struct solo *solo, bool found);

/* With no lock. Returns whether a request came soon. */
bool solo_poll(int device);

#endif
