/*
 * What a volume goes through while faults strike. Each starts from an open rig with some files,
 * works on them throughout, and fails if what it is named for never happened.
 */
#ifndef TESTS_FAULTS_SCENARIOS_H
#define TESTS_FAULTS_SCENARIOS_H

#include "tests/faults/rig.h"

typedef bool scenario_fn(struct rig *rig);

extern const struct setup scenario_msr4_on_six, scenario_msr6_on_eight;

/* Creates the rig with a few stripes of data, and leaves it closed. */
bool scenario_prepare(struct rig *rig, const struct setup *setup, uint64_t seed);

scenario_fn scenario_brief;
scenario_fn scenario_remounts;
scenario_fn scenario_compaction;
scenario_fn scenario_merging;  /* needs sizes that allow large stripes */
scenario_fn scenario_swap;     /* members are swapped for empty disks and refilled */
scenario_fn scenario_absence;  /* mirrors go away and return stale */
scenario_fn scenario_flapping; /* r members come and go with no time to heal */
scenario_fn scenario_scrub;
scenario_fn scenario_defragmenting;
scenario_fn
    scenario_snapshots; /* needs a setup with them; they outlast compaction, or recompression */
scenario_fn scenario_overtaking; /* work goes on while a commit waits for a shard, which may fail */

/* These need two disks more than members. */
scenario_fn scenario_growth; /* msr (4,2,3) grows to six members and becomes (6,4,5) */
scenario_fn scenario_replace_and_remove;
scenario_fn scenario_minority; /* half the members are declared gone */

scenario_fn scenario_recode; /* rgc becomes msr */
scenario_fn scenario_spare;  /* needs more members than n */

#endif
