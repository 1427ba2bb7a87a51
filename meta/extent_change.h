/* Changes to the extent tables. They keep each stripe's count of live bytes in step. */
#ifndef META_EXTENT_CHANGE_H
#define META_EXTENT_CHANGE_H

#include "meta/extent.h"

#define EXTENT_APART 1

/*
 * Maps a hole of a live file, with SHARE_WRITTEN or SHARE_COPIED. Returns 0 if that continues the
 * extent before it, and else EXTENT_APART.
 */
int extent_add(struct meta *meta, const struct extent *extent, enum share_change origin);

/* The rest take an extent exactly as it was listed. */

/* Makes a hole of from..to within a live one. Snapshots keep what they see of it. */
int extent_cut(struct meta *meta, const struct extent *extent, uint64_t from, uint64_t to);

/*
 * `moved` is a part of it with another stripe, position or frame, for the file and for snapshots
 * alike. All the extents that use those new bytes must get there so.
 */
int extent_move(struct meta *meta, const struct extent *extent, const struct extent *moved);

/* A past one gets another `until`. With 0 it is live again, where the file has a hole. */
int extent_set_until(struct meta *meta, const struct extent *extent, uint64_t until);

/* A past one that no snapshot sees. */
int extent_forget(struct meta *meta, const struct extent *extent);

#endif
