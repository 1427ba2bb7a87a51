/* Collects what power cuts would leave of a rig while it runs, and examines that afterwards. */
#ifndef TESTS_FAULTS_CUTS_H
#define TESTS_FAULTS_CUTS_H

#include "tests/faults/rig.h"

#define CUTS_EVERY_CALL SIZE_MAX

struct cuts;

struct cuts_plan {
    size_t points; /* spread evenly over the calls that change a disk */
    size_t nested; /* further cuts during the recovery from each */
    bool kill;     /* the daemon dies at the first points, and only the nested ones cut the power */
    bool adopt; /* all metadata members are lost instead, and the files may be in any earlier state
                 */
    bool quiet; /* a failure is expected */
};

struct cuts_tally {
    size_t calls, examined;
};

struct cuts *cuts_start(struct rig *rig, struct cuts_plan plan);

/* Makes this moment the last point. */
void cuts_add(struct cuts *cuts);

/*
 * Close the rig first. After each cut, r members are lost, fewer by those that were out. The volume
 * must then mount with all that was acknowledged, take writes if it has a majority, and pass fsck.
 * It must heal when the members return, and then survive the loss of any r again.
 * Adds to the tally, and frees the cuts.
 */
bool cuts_examine(struct cuts *cuts, struct cuts_tally *tally);

void cuts_discard(struct cuts *cuts);

#endif
