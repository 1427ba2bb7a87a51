/* Reads a history's files, and their snapshots. */
#ifndef TESTS_FAULTS_OBSERVE_H
#define TESTS_FAULTS_OBSERVE_H

#include "fs/files/snapshots.h"
#include "fs/volume/volume.h"
#include "tests/faults/verdict.h"

int history_find(struct volume *volume, uint64_t root, size_t slot, struct stat *status);

struct snapshot_names {
    size_t count;
    char of[SNAPSHOTS + 1][FILES_NAME_MAX + 1];
    uint64_t roots[SNAPSHOTS + 1];
};

/* The oldest first. */
int observe_snapshot_names(struct volume *volume, struct snapshot_names *names);

int observe(struct history *history, struct volume *volume, struct step *seen, struct problem *why);

#endif
