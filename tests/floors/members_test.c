/* The members' floor alone, with a listener in the place of the journal. */
#include "tests/floors/ground.h"

static struct {
    unsigned starts;
    uint64_t returned;
    int answer;
} heard;

static int starting(void *context UNUSED)
{
    heard.starts++;
    return heard.answer;
}

static int returned(void *context UNUSED, unsigned seat, struct disk *disk UNUSED)
{
    heard.returned |= bit(seat);
    return heard.answer;
}

static void sampled(void *context, const struct mirror_sample *sample)
{
}

static void make_volume(void)
{
    struct members *members = ground_found();
    members_inaugurate(members);
    members_lock_writes(members);
    members_set_mirrors(members, ALL_SEATS, 0);
    assert_ok(members_publish(members));
    members_unlock_writes(members);
    members_free(members);
    memset(&heard, 0, sizeof heard);
}

static struct members *start(void)
{
    struct members *members = ground_assemble();
    members_listen(members, (struct members_listener){NULL, starting, returned, sampled});
    members_start(members);
    return members;
}

static void each_start_claims_a_later_session(void **state UNUSED)
{
    make_volume();
    for (unsigned session = 1; session <= 2; session++) {
        struct members *members = start();
        assert_int_equal(members_standing(members)->session, session);
        assert_int_equal(heard.starts, session);
        assert_null(members_obstacle(members));
        members_free(members);
    }
}

static void nothing_is_written_until_the_listener_agrees(void **state UNUSED)
{
    make_volume();
    heard.answer = -EIO;
    struct members *members = start();
    assert_false(members_writable(members));
    heard.answer = 0;
    members_probe(members);
    assert_true(members_writable(members));
    members_free(members);
}

static void writing_stops_without_a_majority_and_goes_on_with_one(void **state UNUSED)
{
    make_volume();
    struct members *members = start();
    sim_set_state(sim, 0, SIM_ABSENT);
    sim_set_state(sim, 1, SIM_ABSENT);
    members_probe(members);
    assert_int_equal(standing_out(members_standing(members)), 0x3);
    assert_string_equal(members_obstacle(members), "no majority of the members is online");

    uint64_t rings = members_alarm(members)->rings;
    sim_set_state(sim, 1, SIM_PRESENT);
    members_probe(members);
    assert_true(members_writable(members));
    assert_int_equal(heard.returned, 0x2);
    assert_int_equal(members_standing(members)->behind, 0x2);
    assert_true(members_alarm(members)->rings > rings);
    members_free(members);
}

static void an_empty_disk_waits_while_more_than_r_seats_are_unfilled(void **state UNUSED)
{
    make_volume();
    struct members *members = start();
    uint64_t old = members_label(members)->seats[3].member;
    members_set_lacking(members, 0x3, 0x3);
    sim_swap(sim, 3);
    members_probe(members);
    assert_int_equal(standing_out(members_standing(members)), 0x8);
    assert_int_equal(members_label(members)->seats[3].member, old);

    assert_true(members_are_settled(members));
    members_set_lacking(members, 0x1, 0x1);
    assert_false(members_are_settled(members));
    members_probe(members);
    assert_true(members_are_settled(members));
    assert_int_equal(standing_out(members_standing(members)), 0);
    assert_int_not_equal(members_label(members)->seats[3].member, old);
    members_free(members);
}

static atomic_bool holding, let_go;

static int hold_the_lane(struct job *job)
{
    for (holding = true; !let_go && job_proceed(job);)
        clock_sleep(MILLISECOND);
    holding = false;
    return 0;
}

static int see_who_holds(struct job *job UNUSED)
{
    return holding;
}

static struct job *start_job(struct disk *disk, enum lane lane, int (*run)(struct job *))
{
    struct batch *batch = batch_new();
    struct job *job = batch_add(batch, disk, sizeof *job, run);
    job->lane = lane;
    assert_ok(batch_start(batch));
    return job;
}

static int end_job(struct job *job)
{
    assert_true(batch_wait(job->batch, clock_now() + 30 * SECOND));
    int result = job_result(job);
    batch_release(job->batch);
    return result;
}

static void jobs_of_one_lane_take_turns_and_others_pass_them(void **state UNUSED)
{
    struct members *members = ground_found();
    struct disks disks;
    members_disks_to_write(members, 1, &disks);
    struct job *first = start_job(disks.of[0], LANE_HEALING, hold_the_lane), *waiting[DISK_THREADS];
    for (int waited = 0; !holding; waited++, clock_sleep(MILLISECOND))
        assert_true(waited < 30000);
    for (size_t i = 0; i < COUNT(waiting); i++)
        waiting[i] = start_job(disks.of[0], LANE_HEALING, see_who_holds);
    assert_true(end_job(start_job(disks.of[0], LANE_NONE, see_who_holds)));
    assert_true(end_job(start_job(disks.of[0], LANE_READING, see_who_holds)));
    let_go = true;
    assert_ok(end_job(first));
    for (size_t i = 0; i < COUNT(waiting); i++)
        assert_false(end_job(waiting[i]));
    disks_release(&disks);
    members_free(members);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GROUND_TEST(jobs_of_one_lane_take_turns_and_others_pass_them),
        GROUND_TEST(each_start_claims_a_later_session),
        GROUND_TEST(nothing_is_written_until_the_listener_agrees),
        GROUND_TEST(writing_stops_without_a_majority_and_goes_on_with_one),
        GROUND_TEST(an_empty_disk_waits_while_more_than_r_seats_are_unfilled),
    };
    return RUN_TESTS(tests, argc, argv);
}
