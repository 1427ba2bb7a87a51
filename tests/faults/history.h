/*
 * A seeded workload that remembers every state that it took the files through, and which of them
 * was last acknowledged. One thread drives it; any may ask for its span.
 */
#ifndef TESTS_FAULTS_HISTORY_H
#define TESTS_FAULTS_HISTORY_H

#include "fs/volume/volume.h"

struct history;

/* The steps that a crash may leave: the last acknowledged, up to the last begun. */
struct span {
    size_t first, last;
    size_t promised; /* the fsyncs of single files up to this step had returned */
};

enum step_kind {
    STEP_ANY,
    STEP_WRITE_LITTLE,
    STEP_WRITE_MUCH,
    STEP_SCATTER, /* many little writes into one file, each a step */
    STEP_TRUNCATE,
    STEP_PUNCH,
    STEP_CLONE,
    STEP_RENAME,
    STEP_REMOVE,
    STEP_MKDIR,
    STEP_READ,
    STEP_COMMIT,
    STEP_SYNC,
    STEP_SNAPSHOT,
    STEP_DELETE_SNAPSHOT,
    STEP_ROLLBACK,
};

/* Starts from an empty volume. No file grows past `file_bytes`. */
struct history *history_new(uint64_t seed, size_t file_bytes);

/* Starts from a crash within the span. Free it before its parent. */
struct history *history_branch(const struct history *parent, struct span span, uint64_t seed);
void history_free(struct history *history);

/* For a volume with fsync_by_file: STEP_COMMIT syncs one file, and only names keep their order. */
void history_sync_by_file(struct history *history);

/* STEP_ANY also takes, deletes and rolls back snapshots, and most bytes can be compressed. */
void history_use_snapshots(struct history *history);

/* From now on, reads call the members in the calling thread. No disk may hang then. */
void history_read_inline(struct history *history);

struct span history_span(const struct history *history);

/* Counts all steps as acknowledged, as after a clean close. */
void history_acknowledge(struct history *history);

/* -EBADMSG if the volume gave a wrong answer. After any error, only history_resume() may follow. */
int history_step(struct history *history, struct volume *volume, enum step_kind kind,
                 struct problem *why);

/* Reads every name and byte. They must be a state within the span, from which the steps go on. */
int history_resume(struct history *history, struct volume *volume, struct problem *why);

#endif
