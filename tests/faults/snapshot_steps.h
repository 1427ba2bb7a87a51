/* The steps of a history that take, delete and roll back snapshots. */
#ifndef TESTS_FAULTS_SNAPSHOT_STEPS_H
#define TESTS_FAULTS_SNAPSHOT_STEPS_H

#include "tests/faults/history.h"
#include "tests/faults/verdict.h"

/* `next` starts as the last step. One that does not suit the number of snapshots does another's
 * work. */
int snapshot_step(struct history *history, struct volume *volume, enum step_kind kind,
                  struct step *next);

#endif
