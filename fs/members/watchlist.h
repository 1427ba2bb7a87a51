/* The directories that a mount watches, members or not. With the watchlist's lock. */
#ifndef FS_MEMBERS_WATCHLIST_H
#define FS_MEMBERS_WATCHLIST_H

#include "fs/members/private.h"

/* Finds or adds the watch of a path. NULL, with the reason, past a limit. */
struct watch *watch_of(struct members *members, const char *path, struct problem *why);

/* Starts a probe, unless the last attachment still hangs. Any earlier probe is forgotten. */
void watch_start_probe(struct members *members, struct watch *watch);
void watch_forget_probe(struct watch *watch);

/* Leaves the directory, attaches to it anew and waits for the probe. */
void watch_probe_afresh(struct members *members, struct watch *watch);

/* The result of the probe, JOB_UNFINISHED if it hangs or could not start. */
int watch_result(const struct watch *watch);

/* Whether it succeeded, and the directory has not been left since. */
bool watch_answered(const struct watch *watch);

/* Why the probe failed: in a phrase, or as a refusal. */
const char *watch_failure(const struct watch *watch);
int watch_refuse(const struct watch *watch, struct problem *why);

/* For a directory that holds somebody's files. */
int watch_refuse_files(const struct watch *watch, struct problem *why);

/* Lets go of a directory that is not a member, so that it can be unmounted. */
void watch_leave(struct watch *watch);

/* Gives a directory that was left the time to close, so that the next probe can start. */
void watch_await_close(struct watch *watch, uint64_t deadline);

void watch_note(struct members *members, struct watch *watch, const char *note);

/* Why the directory that was probed is no member of the volume; NULL if it is, with its seat. */
const char *watch_identify(struct members *members, const struct watch *watch, int *seat);

/* The seat that the directory just probed had, or -1 if its shards cannot be trusted. */
int watch_former_seat(struct members *members, const struct watch *watch);

/* Runs one job on the watch's disk. */
int watch_run(struct watch *watch, struct job *(*add)(struct batch *, struct disk *));

/* Within a roster edit: gives the seat the watch's disk, and notes where it is. */
void watch_seat(struct members *members, struct watch *watch, unsigned seat);

void watchlist_probe_all(struct members *members);
void watchlist_drop_last(struct members *members);

/* Waits for a mount that is closing. Directories whose lock fails otherwise are left. */
int watchlist_lock(struct members *members, struct problem *why);

/* Whether the directory lies on the filesystem beneath those of the members. */
bool watch_is_beneath(struct members *members, const struct watch *watch);

#endif
