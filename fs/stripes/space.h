/* Where a new stripe goes, and the limits that follow from the space. With the stripes' lock. */
#ifndef FS_STRIPES_SPACE_H
#define FS_STRIPES_SPACE_H

#include "fs/stripes/private.h"

uint64_t space_available(struct stripes *stripes);

/* What of that is kept for the bytes that files have set aside. */
uint64_t space_set_aside(struct stripes *stripes);

void space_review(struct stripes *stripes);

/* As of the last review: whether the database may grow and, for ROOM_DATA, a stripe be opened. */
bool space_has_room(struct stripes *stripes, enum room room);

/* The seats for a new stripe. Returns the largest geometry that fits; its sub-chunk may be 0. */
struct geometry space_choose(struct stripes *stripes, const struct coder *coder, enum room room,
                             uint64_t most_subchunk, uint64_t *seats);

void space_promise(struct stripes *stripes, uint64_t seats, uint64_t bytes);
void space_release(struct stripes *stripes, uint64_t seats, uint64_t bytes);

/* Takes the journal's lock. The capacity of the first few stripes that the next commit frees. */
uint64_t space_dead_bytes(struct stripes *stripes);

#endif
