/* The schedule of snapshots, on a volume with no threads and so with the test's own clock. */
#include "fs/volume/open.h"
#include "tests/faults/plain.h"

#define FILES volume_files(rig.volume)
#define HOUR ((uint64_t)3600)
#define DAY (24 * HOUR)
#define START ((uint64_t)1798761600) /* 2027-01-01, a Friday */

static uint64_t file;

static void open_quietly(void)
{
    int error;
    assert_non_null(rig.volume = volume_load(&rig.options, &error, &rig.why));
    members_start(rig.volume->members);
}

static void start(struct schedule schedule)
{
    plain_create(&rig_msr4);
    rig.options.atime = FILES_RELATIME;
    open_quietly();
    file = plain_make("file");
    assert_ok(snapshots_set_schedule(FILES, &schedule));
}

static void tick(uint64_t now, bool change)
{
    if (change)
        plain_write(file, 0, (const uint8_t *)&now, sizeof now);
    snapshots_follow_schedule(FILES, now);
    while (snapshots_finish_some(FILES))
        continue;
}

static void expect_names(const char *wanted)
{
    struct problem text = {""};
    for (struct snapshot_info info = {0}; !snapshots_next(FILES, info.id, &info);)
        problem_append(&text, "%s ", info.name + (info.scheduled ? strlen("auto-2027-") : 0));
    assert_string_equal(text.text, wanted);
}

static void finish(void)
{
    assert_ok(snapshots_set_schedule(FILES, &(struct schedule){0}));
    plain_finish();
}

static void it_keeps_the_first_of_each_period_and_all_that_were_made_by_hand(void **state UNUSED)
{
    start((struct schedule){{2, 2, 2, 2}});
    assert_ok(snapshots_create(FILES, "auto-2000-01-01-000000"));
    for (uint64_t now = START; now <= START + 68 * DAY + 5 * HOUR;
         now += now < START + 68 * DAY ? 6 * HOUR : HOUR / 2)
        tick(now, true);
    expect_names("auto-2000-01-01-000000 02-01-000000 03-01-000000 03-08-000000 03-09-000000 "
                 "03-10-000000 03-10-040000 03-10-050000 ");

    assert_ok(snapshots_set_schedule(FILES, &(struct schedule){{0, 1, 0, 0}}));
    tick(START + 68 * DAY + 7 * HOUR, true);
    expect_names("auto-2000-01-01-000000 03-10-000000 ");
    assert_ok(snapshots_set_schedule(FILES, &(struct schedule){0}));
    tick(START + 99 * DAY, true);
    expect_names("auto-2000-01-01-000000 03-10-000000 ");
    assert_int_equal(snapshots_set_schedule(FILES, &(struct schedule){{SCHEDULE_MAX_KEPT + 1}}),
                     -EINVAL);
    finish();
}

static void with_no_change_it_takes_none_and_leaves_the_disks_alone(void **state UNUSED)
{
    start((struct schedule){{3}});
    tick(START, true);
    assert_ok(volume_close(rig.volume));
    open_quietly();
    plain_expect(file, (const uint8_t *)&(uint64_t){START}, sizeof(uint64_t));
    assert_ok(volume_sync(rig.volume));
    uint64_t changes = sim_changes(rig.sim, 0);
    for (uint64_t hour = 1; hour < 100; hour++)
        tick(START + hour * HOUR, false);
    assert_ok(volume_commit(rig.volume));
    assert_int_equal(sim_changes(rig.sim, 0), changes);
    expect_names("01-01-000000 ");

    plain_write(file, 0, (const uint8_t *)"x", 1);
    assert_ok(volume_close(rig.volume));
    open_quietly();
    tick(START + 100 * HOUR + 61, false);
    expect_names("01-01-000000 01-05-040101 ");
    finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_keeps_the_first_of_each_period_and_all_that_were_made_by_hand),
        cmocka_unit_test(with_no_change_it_takes_none_and_leaves_the_disks_alone),
    };
    return RUN_TESTS(tests, argc, argv);
}
