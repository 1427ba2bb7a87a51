/*
 * The extent tables: which bytes of which stripe each range of a file holds, or held for a
 * snapshot. Extents of one file never overlap; those of any files may share a stripe's bytes.
 */
#ifndef META_EXTENT_H
#define META_EXTENT_H

#include <stddef.h>

#include "meta/share.h"

/* Cuts the extent down to its part within from..to of the file, which must not be empty. */
void extent_clip(struct extent *extent, uint64_t from, uint64_t to);

/* The first `limit` whole extents that reach into from..to of a file. Returns their number. */
int extent_list(struct meta *meta, uint64_t id, uint64_t from, uint64_t to, struct extent *extents,
                int limit);

/* The same in the live table, whatever is being rolled back. */
int extent_list_live(struct meta *meta, uint64_t inode, uint64_t from, uint64_t to,
                     struct extent *extents, int limit);

/* The last one that starts before `end`, among those with that `until`: 1 if there is one. */
int extent_before(struct meta *meta, uint64_t inode, uint64_t until, uint64_t end,
                  struct extent *extent);

/*
 * The next extents in a stripe: the live ones in the order of their index, and then the past ones.
 * Start with a zeroed `after`.
 */
int extent_list_in_stripe(struct meta *meta, uint64_t stripe, const struct extent *after,
                          struct extent *extents, int limit);

/* Whether that order is by inode and start. Else it is by position. */
bool extent_index_is_by_file(const struct meta *meta);

/* The next past extents with after->until, by stripe and position. Zero the rest of it at first. */
int extent_list_ending(struct meta *meta, const struct extent *after, struct extent *extents,
                       int limit);

#endif
