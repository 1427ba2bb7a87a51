/* A stripe in memory, from its first byte until its shards are durable. */
#ifndef FS_STRIPES_DRAFT_H
#define FS_STRIPES_DRAFT_H

#include "fs/stripes/draft_fields.h"

/* All with the stripes' lock. As draft_new(). */
int draft_open(struct stripes *stripes, enum room room, uint64_t subchunk, struct draft **draft);
/* Whatever space there is: for `length` bytes that were accepted long ago. */
int draft_new_full(struct stripes *stripes, uint64_t length, struct draft **draft);
void draft_free(struct draft *draft);
void draft_release_promise(struct draft *draft);

/* Whether that stripe is still in memory, and so may get more extents. */
bool draft_lives(struct stripes *stripes, uint64_t id);

/* The two halves of draft_write(). The first chooses the seats; the second is with no lock. */
int draft_plan(struct draft *draft, uint64_t may_lack);
int draft_store(struct draft *draft, uint64_t may_lack);

/* What a draft books. */
uint64_t draft_memory(const struct coder *coder, uint64_t subchunk);

/* The seats that have no shard of a draft that was written. */
uint64_t draft_lacking(struct draft *draft);

/* And the journal's: enters a draft that was written in the row of draft->stripe.id. */
int draft_record(struct draft *draft, struct meta *meta);

#endif
