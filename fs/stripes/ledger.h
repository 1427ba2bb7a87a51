/*
 * Totals over the stripe table. They are added up at mount, and every change of a sealed stripe's
 * row goes through here. With the stripes' lock and, given the database, the journal's.
 */
#ifndef FS_STRIPES_LEDGER_H
#define FS_STRIPES_LEDGER_H

#include "fs/stripes/private.h"

/* With no lock. */
int ledger_load(struct stripes *stripes);

/* After the layout for new stripes has changed. */
void ledger_review(struct stripes *stripes);

/* `before` is the row as it stands; it may be staged. */
int ledger_update(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                  const struct stripe *after);
int ledger_delete(struct stripes *stripes, struct meta *meta, const struct stripe *stripe);

/* Keeps the first bytes of a stripe in the database until none of its shards is bad. */
int ledger_retain(struct stripes *stripes, struct meta *meta, uint64_t stripe, const uint8_t *bytes,
                  size_t length);

#endif
