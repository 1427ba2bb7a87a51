/* The operations that a life draws from. One that does not suit the moment does nothing. */
#ifndef TESTS_LIFE_STEPS_H
#define TESTS_LIFE_STEPS_H

#include "tests/life/life.h"

/* Draws one, takes it, and checks the outcome. */
void steps_take_one(struct life *life);

/* Draws a few of those that may run during a fault, and checks nothing. */
void steps_work(struct life *life, unsigned count);

typedef void step_fn(struct life *life);

/* work.c */
step_fn step_write, step_fsync_little, step_write_many, step_truncate, step_punch, step_clone,
    step_rename, step_xattr, step_delete, step_thin_out, step_read, step_commit, step_fill,
    step_scatter;

/* snapshots.c */
step_fn step_snapshot, step_delete_snapshot, step_rollback, step_read_snapshots;

/* crowd.c */
step_fn step_crowd, step_vacuum, step_lengthen;

/* disks.c */
step_fn step_unplug, step_return, step_move, step_swap, step_swap_many, step_unmounted,
    step_destroy, step_squeeze, step_unsqueeze;

/* admin.c */
step_fn step_add, step_remove, step_replace, step_convert, step_compact, step_scrub, step_pause,
    step_cancel, step_sync;

/* metadata.c */
step_fn step_add_metadata, step_lose_metadata, step_adopt, step_adopt_after_cut;

/* faults.c */
step_fn step_stall, step_starve, step_rot_shard, step_rot_label, step_rot_mirror;

/* mounts.c */
step_fn step_remount, step_fsck, step_crash, step_late_mirrors;

/* recovery.c */
step_fn step_idle, step_settle, step_recover;

/* redundancy.c */
step_fn step_rescue;

#endif
