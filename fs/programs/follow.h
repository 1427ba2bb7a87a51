/* Follows background work by polling the status: a bar on a terminal, plain lines elsewhere. */
#ifndef FS_PROGRAMS_FOLLOW_H
#define FS_PROGRAMS_FOLLOW_H

#include "fs/control/report.h"
#include "fs/programs/client.h"

#define FOLLOW_FOREVER UINT64_MAX

/*
 * All leave the last report in *report for the caller to free, and return 0 once there is nothing
 * more to wait for.
 */

/* Until the volume is settled, and either healthy or beyond healing. Else -ETIMEDOUT. */
int follow_healing(const struct mount_entry *mount, uint64_t timeout_ms, json_t **report,
                   struct problem *why);

/* *report is the reply to the request that started the task. */
int follow_task(const struct mount_entry *mount, enum task_kind kind, json_t **report,
                struct problem *why);

/* The same for deleted snapshots, with no display. */
int follow_deletion(const struct mount_entry *mount, json_t **report, struct problem *why);

/* And for a remount. It fails if that has. */
int follow_remount(const struct mount_entry *mount, json_t **report, struct problem *why);

#endif
