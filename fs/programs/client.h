/* A program's side of a command. */
#ifndef FS_PROGRAMS_CLIENT_H
#define FS_PROGRAMS_CLIENT_H

#include <jansson.h>

#include "fs/control/message.h"
#include "fs/control/mounts.h"

/* The kernel keeps even root out of a user's mount, so root becomes that user, for good. */
int client_become_owner(const struct mount_entry *mount, struct problem *why);

/*
 * The root directory is open only during the call, so a command that polls never keeps the mount
 * busy. The caller frees *reply, which may be set even if the daemon refused.
 */
int client_ask(const struct mount_entry *mount, const struct message *message, json_t **reply,
               struct problem *why);

/* Asks for the status, and gives up on a daemon that hangs. On an error *report is NULL. */
int client_status_within(const struct mount_entry *mount, uint64_t timeout_ms, json_t **report,
                         struct problem *why);

/* These flush the kernel's cache to the daemon first. */
int client_flush_and_ask(const struct mount_entry *mount, const struct message *message,
                         json_t **reply, struct problem *why);
int client_sync(const struct mount_entry *mount, json_t **reply, struct problem *why);

#endif
