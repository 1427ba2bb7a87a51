/*
 * The cohorts in memory, and the totals over them. Every change of a sealed stripe's row goes
 * through here. With the stripes' lock and, given the database, the journal's.
 */
#ifndef FS_STRIPES_LEDGER_H
#define FS_STRIPES_LEDGER_H

#include "fs/stripes/private.h"

/* Totals that make no sense are dropped, as by ledger_reset(), which has all stripes counted anew.
 */
int ledger_load(struct stripes *stripes, struct meta *meta);
int ledger_reset(struct stripes *stripes, struct meta *meta);
void ledger_close(struct ledger *ledger);

/* Counts the next stripes that the totals lack. Without any, it has counted all. -EBADMSG if one
 * makes no sense. */
int ledger_count(struct stripes *stripes, struct meta *meta, const struct stripe *rows, int count);

/* After the layout for new stripes has changed. */
void ledger_review(struct stripes *stripes);

/* In an attempt these come last. `before` is the row as it stands; it may be staged. */
int ledger_update(struct stripes *stripes, struct meta *meta, const struct stripe *before,
                  const struct stripe *after);
int ledger_delete(struct stripes *stripes, struct meta *meta, const struct stripe *stripe);

#endif
