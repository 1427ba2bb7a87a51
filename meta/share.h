/*
 * How many extents use each byte of a stripe, and with that its live bytes. A byte that has no row
 * in the share table has one extent or none, and whoever changes it knows which. A change that
 * spans many rows waits in a queue, and so do all later ones of its stripe.
 */
#ifndef META_SHARE_H
#define META_SHARE_H

#include "meta/extent_fields.h"
#include "meta/meta.h"

/* What befell a range of bytes. The queue stores the first three. */
enum share_change {
    SHARE_DROPPED, /* one extent fewer uses them */
    SHARE_COPIED,  /* one more does, beside another */
    SHARE_MOVED,   /* one more does, where every extent that uses them came so */
    SHARE_WRITTEN, /* they are new */
};

/* After the extent tables have changed. It concerns all the bytes that the extent has stored. */
int share_note(struct meta *meta, const struct extent *extent, enum share_change kind);

/* Takes one step through the queue: 1 if there was one to take, else 0. */
int share_catch_up(struct meta *meta);

/* Once all extents have moved into a stripe: drops the rows that say nothing, if they are few. */
int share_prune(struct meta *meta, uint64_t stripe);

/* Counts a stripe afresh from its extents, however many they are. */
int share_recount(struct meta *meta, uint64_t stripe);

/* 1 if no extent names the stripe and no change of it waits, else 0. */
int share_is_unused(struct meta *meta, uint64_t stripe);

/* How many of the bytes in from..to have no more than so many uses. */
int share_bytes_within(struct meta *meta, uint64_t stripe, uint64_t from, uint64_t to,
                       uint64_t uses, uint64_t *bytes);

#endif
