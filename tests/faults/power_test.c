/* Power cuts, each followed by the loss of r members. cuts.h says what must hold afterwards. */
#include <stdlib.h>
#include <string.h>

#include "tests/faults/cuts.h"
#include "tests/faults/scenarios.h"
#include "tests/support/testing.h"

struct trial {
    const struct setup *setup;
    scenario_fn *scenario;
    struct cuts_plan plan;
    unsigned ignored_syncs;
};

/* The cuts cover the mount before the scenario and the unmount after it. */
static bool run(const struct trial *trial, uint64_t seed, struct cuts_tally *tally,
                struct problem *why)
{
    struct rig rig;
    bool passed = scenario_prepare(&rig, trial->setup, seed);
    for (enum sim_sync kind = 0; kind < SIM_SYNCS; kind++)
        if (trial->ignored_syncs >> kind & 1)
            sim_ignore_sync(rig.sim, kind);
    struct cuts *cuts = cuts_start(&rig, trial->plan);
    passed = passed && rig_open(&rig) && trial->scenario(&rig) && rig_close(&rig);
    if (!passed) {
        rig_report(&rig, rig.sim);
        abort(); /* the volume may still be running */
    }
    cuts_add(cuts);
    passed = cuts_examine(cuts, tally);
    passed = rig_destroy(&rig) && passed;
    *why = rig.why;
    return passed;
}

/* A soak spreads its points over ten runs, for each takes its own course. */
static void survive(const struct setup *setup, scenario_fn *scenario, struct cuts_plan plan)
{
    struct trial trial = {setup, scenario, plan, 0};
    struct cuts_tally tally = {0};
    struct problem why;
    size_t runs = soaking() && plan.points != CUTS_EVERY_CALL ? 10 : 1;
    for (uint64_t i = 0; i < runs; i++)
        if (!run(&trial, rig_seed() + i, &tally, &why))
            fail_msg("seed %ju: %s", (uintmax_t)(rig_seed() + i), why.text);
    print_message("%s (%u,%u,%u): %zu crashes examined, in %zu calls\n",
                  clrgc_family_name(setup->layout.family), setup->layout.n, setup->layout.k,
                  setup->layout.d, tally.examined, tally.calls);
    assert_true(tally.examined >= (plan.points < tally.calls ? plan.points : tally.calls));
}

static struct cuts_plan points(size_t count)
{
    return (struct cuts_plan){.points = rig_share(count)};
}

static void a_cut_at_every_call_of_a_short_workload_loses_nothing(void **state UNUSED)
{
    struct cuts_plan all = {.points = CUTS_EVERY_CALL};
    bool soak = soaking();
    survive(&rig_msr4, scenario_brief, rig_share(100) == 100 ? all : points(100));
    survive(&rig_msr6, scenario_brief, soak ? all : points(30));
    survive(&rig_rgc12, scenario_brief, soak ? all : points(10));
}

static void cuts_in_a_long_workload_with_remounts_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_remounts, points(30));
}

static void cuts_during_compaction_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr4, scenario_compaction, points(20));
    survive(&rig_msr6, scenario_compaction, points(20));
}

static void cuts_during_a_rebuild_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_swap, points(30));
    survive(&rig_rgc12, scenario_swap, points(10));
}

static void cuts_while_mirrors_leave_and_return_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr4, scenario_absence, points(20));
    survive(&rig_msr6, scenario_absence, points(20));
}

static void cuts_while_r_members_come_and_go_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_flapping, points(20));
}

static void cuts_during_a_scrub_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_scrub, points(10));
}

static void cuts_during_recovery_from_a_cut_lose_nothing(void **state UNUSED)
{
    struct cuts_plan plan = points(8);
    plan.nested = 4;
    survive(&rig_msr4, scenario_brief, plan);
    survive(&rig_msr6, scenario_absence, plan);
}

static void cuts_during_recovery_from_a_kill_lose_nothing(void **state UNUSED)
{
    struct cuts_plan plan = points(8);
    plan.nested = 4;
    plan.kill = true;
    survive(&rig_msr4, scenario_brief, plan);
    survive(&rig_msr6, scenario_swap, plan);
}

static void cuts_while_four_members_grow_to_six_lose_nothing(void **state UNUSED)
{
    survive(&scenario_msr4_on_six, scenario_growth, points(30));
}

static void cuts_while_rgc_becomes_msr_lose_nothing(void **state UNUSED)
{
    survive(&rig_rgc12, scenario_recode, points(10));
}

static void cuts_while_members_are_replaced_and_removed_lose_nothing(void **state UNUSED)
{
    survive(&scenario_msr4_on_six, scenario_replace_and_remove, points(30));
}

static void cuts_while_half_the_members_are_declared_gone_lose_nothing(void **state UNUSED)
{
    survive(&scenario_msr4_on_six, scenario_minority, points(20));
}

static void cuts_during_a_rebuild_into_spare_room_lose_nothing(void **state UNUSED)
{
    survive(&scenario_msr6_on_eight, scenario_spare, points(20));
}

static void cuts_with_large_stripes_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6_large, scenario_brief,
            soaking() ? (struct cuts_plan){.points = CUTS_EVERY_CALL} : points(20));
    survive(&rig_msr6_large, scenario_swap, points(20));
    survive(&rig_msr6_large, scenario_merging, points(15));
    survive(&rig_msr4_large, scenario_replace_and_remove, points(15));
    survive(&rig_rgc12_large, scenario_swap, points(6));
}

static void cuts_with_metadata_members_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr4_metadata, scenario_compaction, points(15));
    survive(&rig_msr4_metadata, scenario_absence, points(15));
}

static void cuts_during_defragmenting_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_defragmenting, points(20));
}

static void cuts_while_writers_overtake_a_commit_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6, scenario_overtaking, points(40));
}

static void cuts_with_fsync_by_file_lose_nothing_that_was_synced(void **state UNUSED)
{
    struct cuts_plan nesting = points(6);
    nesting.nested = 3;
    survive(&rig_msr6_by_file, scenario_brief,
            soaking() ? (struct cuts_plan){.points = CUTS_EVERY_CALL} : nesting);
    survive(&rig_msr6_by_file, scenario_remounts, points(40));
    survive(&rig_msr6_by_file, scenario_compaction, points(15));
    survive(&rig_msr6_by_file, scenario_absence, points(15));
}

static void cuts_while_snapshots_come_go_and_are_rolled_back_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr4_snapshots, scenario_snapshots, points(40));
    survive(&rig_msr4_snapshots, scenario_growth, points(15));
}

static void cuts_with_snapshots_and_compression_lose_nothing(void **state UNUSED)
{
    survive(&rig_msr6_compressed, scenario_snapshots, points(25));
    survive(&rig_msr6_compressed, scenario_swap, points(10));
    survive(&rig_msr6_compressed_by_file, scenario_remounts, points(20));
}

static void a_cut_that_takes_all_metadata_members_leaves_an_earlier_state(void **state UNUSED)
{
    struct cuts_plan plan = points(25);
    plan.adopt = true;
    survive(&rig_msr4_metadata, scenario_compaction, plan);
}

static void the_harness_fails_without_any_one_kind_of_sync(void **state UNUSED)
{
    static const char *const names[SIM_SYNCS] = {
        "label", "log", "database", "shard", "shard folder", "shard root", "member root"};
    if (rig_share(100) < 100)
        skip(); /* this tests the harness, which the plain build does faster */
    for (enum sim_sync kind = 0; kind < SIM_SYNCS; kind++) {
        struct trial trial = {&rig_msr6, scenario_swap, {.points = 40, .quiet = true}, 1U << kind};
        struct cuts_tally tally = {0};
        struct problem why;
        uint64_t seed = rig_seed();
        while (run(&trial, seed, &tally, &why))
            if (++seed == rig_seed() + 20)
                fail_msg("%zu cuts pass without the %s's sync", tally.examined, names[kind]);
        print_message("no %s sync: caught by cut %zu: %.*s\n", names[kind], tally.examined + 1,
                      (int)strcspn(why.text, "\n"), why.text);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_at_every_call_of_a_short_workload_loses_nothing),
        cmocka_unit_test(cuts_in_a_long_workload_with_remounts_lose_nothing),
        cmocka_unit_test(cuts_during_compaction_lose_nothing),
        cmocka_unit_test(cuts_during_a_rebuild_lose_nothing),
        cmocka_unit_test(cuts_while_mirrors_leave_and_return_lose_nothing),
        cmocka_unit_test(cuts_while_r_members_come_and_go_lose_nothing),
        cmocka_unit_test(cuts_during_a_scrub_lose_nothing),
        cmocka_unit_test(cuts_during_recovery_from_a_cut_lose_nothing),
        cmocka_unit_test(cuts_during_recovery_from_a_kill_lose_nothing),
        cmocka_unit_test(cuts_while_four_members_grow_to_six_lose_nothing),
        cmocka_unit_test(cuts_while_rgc_becomes_msr_lose_nothing),
        cmocka_unit_test(cuts_while_members_are_replaced_and_removed_lose_nothing),
        cmocka_unit_test(cuts_while_half_the_members_are_declared_gone_lose_nothing),
        cmocka_unit_test(cuts_during_a_rebuild_into_spare_room_lose_nothing),
        cmocka_unit_test(cuts_with_large_stripes_lose_nothing),
        cmocka_unit_test(cuts_with_metadata_members_lose_nothing),
        cmocka_unit_test(cuts_during_defragmenting_lose_nothing),
        cmocka_unit_test(cuts_while_writers_overtake_a_commit_lose_nothing),
        cmocka_unit_test(cuts_with_fsync_by_file_lose_nothing_that_was_synced),
        cmocka_unit_test(cuts_while_snapshots_come_go_and_are_rolled_back_lose_nothing),
        cmocka_unit_test(cuts_with_snapshots_and_compression_lose_nothing),
        cmocka_unit_test(a_cut_that_takes_all_metadata_members_leaves_an_earlier_state),
        cmocka_unit_test(the_harness_fails_without_any_one_kind_of_sync),
    };
    return RUN_TESTS(tests, argc, argv);
}
