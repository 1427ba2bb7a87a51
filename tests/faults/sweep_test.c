/* Fails the Nth call for each N: no crash, leak, hang or wrong byte, then or after a power cut. */
#include "fs/volume/check.h"
#include "tests/faults/cuts.h"
#include "tests/faults/scenarios.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define NEVER UINT64_MAX

static const char *const fault_names[SIM_FAULTS] = {
    "EIO", "ENOSPC", "short", "failed sync", "wrong bit", "dead disk", "hung disk",
};

struct sweep {
    const struct setup *setup;
    scenario_fn *job;      /* starts and ends with the rig closed */
    scenario_fn *scenario; /* or this, which runs while it is open */
    enum sim_fault fault;
    bool hidden; /* the application must see no error */
    size_t points, soak_points;
};

static void note_lost_member(void *context, const struct event *event)
{
    struct rig *rig = context;
    for (unsigned disk = 0; event->kind == EVENT_MEMBER_LOST && disk < rig->setup.disks; disk++)
        if (strcmp(event->member, sim_paths()[disk]) == 0)
            rig->out |= 1U << disk;
}

static bool attempt(const struct sweep *sweep, struct rig *rig)
{
    bool done =
        sweep->job ? sweep->job(rig) : rig_open(rig) && sweep->scenario(rig) && rig_close(rig);
    if (rig->volume)
        volume_close(rig->volume);
    rig->volume = NULL;
    return done || (rig->refused && !sweep->hidden);
}

static bool survives_a_cut(struct rig *rig)
{
    struct cuts_tally tally = {0};
    struct cuts *cuts = cuts_start(rig, (struct cuts_plan){.points = 1});
    cuts_add(cuts);
    return cuts_examine(cuts, &tally);
}

/* Returns how many calls the fault could have hit. */
static uint64_t strike(const struct sweep *sweep, const struct rig *prepared, uint64_t nth,
                       size_t *hits)
{
    struct rig rig;
    uint64_t calls;
    rig_copy(&rig, prepared);
    rig.impaired = true;
    if (sweep->fault == SIM_FAULT_HANG) {
        /* So short a limit can also catch a member that a busy machine holds up. */
        rig.options.hang_ms = 150;
        rig.options.on_event = note_lost_member;
        rig.options.event_context = &rig;
    } else if (nth % 2) {
        history_read_inline(rig.history);
    }
    sim_arm(rig.sim, sweep->fault, nth);
    bool passed = attempt(sweep, &rig);
    int disk = sim_disarm(rig.sim, &calls);
    if (!passed)
        rig_report(&rig, rig.sim);
    if (disk >= 0) {
        ++*hits;
        if (sweep->fault != SIM_FAULT_SHORT)
            rig.out |= 1U << disk;
        rig_return(&rig, 1U << disk);
    }
    rig.seed += nth;
    passed = passed && survives_a_cut(&rig);
    if (!rig_destroy(&rig) || !passed)
        fail_msg("%s at call %ju, on disk %d: %s", fault_names[sweep->fault], (uintmax_t)nth, disk,
                 rig.why.text);
    return calls;
}

static void run(struct sweep sweep)
{
    struct rig prepared;
    size_t hits = 0, points = soaking() ? sweep.soak_points : rig_share(sweep.points);
    uint64_t seed = rig_seed();
    assert_true(scenario_prepare(&prepared, sweep.setup, seed));
    uint64_t calls = strike(&sweep, &prepared, NEVER, &hits);
    uint64_t stride = points < calls ? calls / points : 1;
    for (uint64_t nth = 1; nth + stride <= calls + 1; nth += stride)
        strike(&sweep, &prepared, nth + seed_below(&seed, stride), &hits);
    /* Runs differ in length, so a small sample may lie wholly past the end. */
    for (uint64_t nth = calls / 2; !hits && nth; nth /= 2)
        strike(&sweep, &prepared, nth, &hits);
    print_message("%s: %zu of %ju calls failed in turn\n", fault_names[sweep.fault], hits,
                  (uintmax_t)calls);
    assert_true(rig_destroy(&prepared));
    assert_true(hits > 0);
}

static void one_failed_call_is_hidden_from_the_application(void **state UNUSED)
{
    for (enum sim_fault fault = 0; fault < SIM_FAULT_HANG; fault++)
        run((struct sweep){.setup = &rig_msr4,
                           .scenario = scenario_brief,
                           .fault = fault,
                           .hidden = fault != SIM_FAULT_ENOSPC,
                           .points = 20,
                           .soak_points = SIZE_MAX});
}

static void a_hang_at_any_call_holds_nothing_up(void **state UNUSED)
{
    run((struct sweep){.setup = &rig_msr6,
                       .scenario = scenario_brief,
                       .fault = SIM_FAULT_HANG,
                       .points = 10,
                       .soak_points = 150});
}

static void sweep_errors(const struct setup *setup, scenario_fn *scenario, scenario_fn *job)
{
    static const enum sim_fault faults[] = {SIM_FAULT_EIO, SIM_FAULT_ENOSPC, SIM_FAULT_SYNC,
                                            SIM_FAULT_FLIP};
    static size_t turn; /* a short run takes the faults in turns */
    for (size_t left = rig_share(COUNT(faults)); left; left--)
        run((struct sweep){.setup = setup,
                           .scenario = scenario,
                           .job = job,
                           .fault = faults[turn++ % COUNT(faults)],
                           .points = 4,
                           .soak_points = 60});
}

static void a_failed_call_during_a_rebuild_loses_nothing(void **state UNUSED)
{
    sweep_errors(&rig_msr6, scenario_swap, NULL);
    sweep_errors(&rig_msr6_large, scenario_swap, NULL);
}

static void a_failed_call_while_a_mirror_returns_loses_nothing(void **state UNUSED)
{
    sweep_errors(&rig_msr6, scenario_absence, NULL);
}

static void a_failed_call_during_compaction_loses_nothing(void **state UNUSED)
{
    sweep_errors(&rig_msr4, scenario_compaction, NULL);
}

static void a_failed_call_during_growth_loses_nothing(void **state UNUSED)
{
    sweep_errors(&scenario_msr4_on_six, scenario_growth, NULL);
}

static void a_failed_call_during_a_drain_loses_nothing(void **state UNUSED)
{
    sweep_errors(&scenario_msr4_on_six, scenario_replace_and_remove, NULL);
}

static void ignore_finding(void *context, const char *finding)
{
}

static bool run_fsck(struct rig *rig)
{
    struct check_report report;
    return rig_accept(rig, check_volume(&rig->options, ignore_finding, NULL, &report, &rig->why));
}

static void a_failed_call_during_fsck_loses_nothing(void **state UNUSED)
{
    sweep_errors(&rig_msr6, NULL, run_fsck);
}

/* As when a controller resets. A commit that was in doubt stops writes until the next mount. */
static bool outlasts_a_blackout(struct rig *rig)
{
    unsigned disks = rig_choose(rig, 0, 3 + (unsigned)seed_below(&rig->seed, 4));
    if (!rig_open(rig) || !rig_work(rig, seed_below(&rig->seed, 20)))
        return false;
    rig_lose(rig, disks);
    if (!rig_work(rig, 10) && !rig->refused)
        return false;
    volume_probe(rig->volume);
    rig_return(rig, disks);
    volume_probe(rig->volume);
    volume_close(rig->volume);
    rig->volume = NULL;
    return rig_open(rig) && rig_heal(rig) && rig_close(rig) && rig_check(rig) &&
           survives_a_cut(rig);
}

static void more_than_r_members_that_fail_and_return_lose_nothing(void **state UNUSED)
{
    size_t rounds = soaking() ? 300 : rig_share(15);
    for (uint64_t seed = rig_seed(); seed < rig_seed() + rounds; seed++) {
        struct rig rig;
        bool passed = scenario_prepare(&rig, &rig_msr6, seed) && outlasts_a_blackout(&rig);
        if (!passed)
            rig_report(&rig, rig.sim);
        if (!rig_destroy(&rig) || !passed)
            fail_msg("seed %ju: %s", (uintmax_t)seed, rig.why.text);
    }
}

static void mkfs_fails_or_makes_a_whole_volume(void **state UNUSED)
{
    for (uint64_t nth = 1, calls = 1; nth <= calls; nth += soaking() ? 1 : 60 / rig_share(12)) {
        struct rig rig;
        rig_adopt(&rig, &rig_msr4, sim_new(rig_msr4.disks, rig_msr4.capacity),
                  history_new(nth, rig_msr4.file_bytes), nth);
        sim_arm(rig.sim, SIM_FAULT_EIO, nth);
        int error = rig_make_volume(&rig, false);
        uint64_t made;
        calls = sim_disarm(rig.sim, &made) < 0 ? 0 : NEVER;
        bool passed = (!error || rig_make_volume(&rig, true) == 0) && survives_a_cut(&rig);
        if (!rig_destroy(&rig) || !passed)
            fail_msg("EIO at call %ju: %s", (uintmax_t)nth, rig.why.text);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_failed_call_is_hidden_from_the_application),
        cmocka_unit_test(a_hang_at_any_call_holds_nothing_up),
        cmocka_unit_test(a_failed_call_during_a_rebuild_loses_nothing),
        cmocka_unit_test(a_failed_call_while_a_mirror_returns_loses_nothing),
        cmocka_unit_test(a_failed_call_during_compaction_loses_nothing),
        cmocka_unit_test(a_failed_call_during_growth_loses_nothing),
        cmocka_unit_test(a_failed_call_during_a_drain_loses_nothing),
        cmocka_unit_test(a_failed_call_during_fsck_loses_nothing),
        cmocka_unit_test(more_than_r_members_that_fail_and_return_lose_nothing),
        cmocka_unit_test(mkfs_fails_or_makes_a_whole_volume),
    };
    return RUN_TESTS(tests, argc, argv);
}
