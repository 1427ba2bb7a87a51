/* The journal on the members alone. */
#include "fs/journal/journal.h"
#include "meta/xattr.h"
#include "tests/floors/ground.h"

static const char large_value[8 * KIB];
static struct members *members;
static struct journal *journal;

static void close_floors(void)
{
    journal_free(journal);
    members_free(members);
}

static void open_floors(void)
{
    members = ground_assemble();
    assert_ok(journal_load(members, MIB, FALLBACK_NONE, &journal, &why));
    members_start(members);
}

static void make_floors(void)
{
    members = ground_found();
    assert_ok(journal_create(members, &journal));
    assert_ok(journal_tidy(journal));
    close_floors();
    open_floors();
}

static void put(uint64_t value)
{
    struct meta *meta;
    assert_ok(journal_begin(journal, ACCESS_GROW, &meta));
    assert_ok(journal_end(journal, meta_setting_put(meta, META_SCRUB_NEXT, value)));
}

static uint64_t get(void)
{
    uint64_t value;
    assert_ok(meta_setting_get(journal_lock(journal), META_SCRUB_NEXT, &value));
    journal_unlock(journal);
    return value;
}

static void a_commit_survives_a_power_cut_and_r_losses(void **state UNUSED)
{
    make_floors();
    put(7);
    assert_ok(journal_commit(journal));
    put(8);
    uint64_t mirrors = members_standing(members)->mirrors;
    assert_int_equal(count_of(mirrors), 3);
    struct sim *cut = sim_cut_power(sim, 1);
    close_floors();
    ground_continue_on(cut);
    FOR_EACH (seat, mirrors & (mirrors - 1))
        sim_set_state(sim, seat, SIM_ABSENT);
    open_floors();
    assert_int_equal(get(), 7);
    close_floors();
}

static char calls[8];

static int before_commit(void *context)
{
    calls[strlen(calls)] = 'b';
    if (*(int *)context)
        return *(int *)context;
    journal_lock(journal);
    int error = journal_seal(journal, false);
    journal_unlock(journal);
    return error;
}

static void after_durable(void *context UNUSED, uint64_t commit UNUSED)
{
    calls[strlen(calls)] = 'a';
}

static void the_listener_comes_before_and_after_a_commit_and_can_refuse_it(void **state UNUSED)
{
    int answer = -ENOSPC;
    make_floors();
    journal_listen(journal, (struct journal_listener){&answer, before_commit, after_durable});
    put(1);
    assert_int_equal(journal_commit(journal), -ENOSPC);
    assert_non_null(journal_trouble(journal));
    answer = 0;
    assert_ok(journal_commit(journal));
    assert_ok(journal_commit(journal));
    assert_null(journal_trouble(journal));
    assert_string_equal(calls, "bba");
    close_floors();
}

static void changes_are_held_up_at_the_limits(void **state UNUSED)
{
    struct meta *meta;
    make_floors();
    journal_limits(journal)->commit = 64 * KIB;
    uint64_t rows = 0;
    for (; rows < 100 && !journal_try_begin(journal, ACCESS_GROW, &meta); rows++)
        assert_ok(
            journal_end(journal, xattr_put(meta, rows, "name", large_value, sizeof large_value)));
    assert_in_range(rows, 4, 10);
    assert_int_equal(journal_try_begin(journal, ACCESS_FREE, &meta), JOURNAL_CROWDED);

    journal_limits(journal)->grow_pages = 1;
    assert_int_equal(journal_begin(journal, ACCESS_GROW, &meta), -ENOSPC);
    assert_ok(journal_begin(journal, ACCESS_FREE, &meta) || journal_end(journal, 0));
    close_floors();
}

static void set_disks(enum sim_state state)
{
    for (unsigned disk = 0; disk < DISKS; disk++)
        sim_set_state(sim, disk, state);
}

static void a_commit_that_no_mirror_took_is_written_when_they_return(void **state UNUSED)
{
    make_floors();
    put(5);
    set_disks(SIM_ABSENT);
    assert_int_equal(journal_commit(journal), -EIO);
    members_probe(members);
    members_probe(members);
    set_disks(SIM_PRESENT);
    members_probe(members);
    assert_ok(journal_commit(journal));
    close_floors();
    open_floors();
    assert_int_equal(get(), 5);
    close_floors();
}

#define ROWS 300

static void put_rows(void)
{
    struct meta *meta;
    for (uint64_t row = 0; row < ROWS; row++) {
        assert_ok(journal_begin(journal, ACCESS_GROW, &meta));
        assert_ok(
            journal_end(journal, xattr_put(meta, row, "name", large_value, sizeof large_value)));
    }
    assert_ok(journal_tidy(journal));
}

static void *return_disks_soon(void *context UNUSED)
{
    clock_sleep(100 * MILLISECOND);
    set_disks(SIM_PRESENT);
    return NULL;
}

static void a_change_that_is_half_made_outwaits_the_loss_of_every_mirror(void **state UNUSED)
{
    struct meta *meta;
    pthread_t thread;
    make_floors();
    put_rows();
    close_floors();
    open_floors();

    assert_ok(journal_begin(journal, ACCESS_GROW, &meta));
    assert_ok(meta_setting_put(meta, META_SCRUB_NEXT, 9));
    set_disks(SIM_ABSENT);
    members_probe(members);
    assert_false(mirrors_are_readable(journal));
    assert_ok(pthread_create(&thread, NULL, return_disks_soon, NULL));
    assert_ok(journal_end(journal, xattr_put(meta, ROWS / 2, "name", "short", 5)));
    assert_ok(pthread_join(thread, NULL));

    members_probe(members);
    assert_ok(journal_commit(journal));
    close_floors();
    open_floors();
    assert_int_equal(get(), 9);
    assert_int_equal(xattr_get(journal_lock(journal), ROWS / 2, "name", NULL, 0), 5);
    journal_unlock(journal);
    close_floors();
}

static void commits_go_on_in_a_log_that_cannot_grow(void **state UNUSED)
{
    make_floors();
    for (unsigned disk = 0; disk < DISKS; disk++)
        sim_set_capacity(sim, disk, sim_usage(sim, disk));
    for (uint64_t value = 1; value <= 100; value++) {
        put(value);
        assert_ok(journal_commit(journal));
    }
    close_floors();
    open_floors();
    assert_int_equal(get(), 100);
    close_floors();
}

static void continue_after_kill(void)
{
    struct sim *killed = sim_kill(sim);
    close_floors();
    ground_continue_on(killed);
    open_floors();
}

static struct io plain;
static atomic_uint truncations;

static int fail_first_truncation(struct io *io, int file, uint64_t size)
{
    return truncations++ ? plain.truncate(io, file, size) : -ENOMEM;
}

/* The mirrors may have finished it, and then read their logs from a later commit on. */
static void commits_after_a_checkpoint_that_failed_need_none_before_it(void **state UNUSED)
{
    make_floors();
    plain = *sim_io(sim);
    sim_io(sim)->truncate = fail_first_truncation;
    put(1);
    assert_ok(journal_commit(journal));
    assert_int_equal(journal_tidy(journal), -ENOMEM);
    for (uint64_t value = 2; value <= 3; value++) {
        put(value);
        assert_ok(journal_commit(journal));
    }
    continue_after_kill();
    assert_int_equal(get(), 3);
    close_floors();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GROUND_TEST(a_commit_survives_a_power_cut_and_r_losses),
        GROUND_TEST(the_listener_comes_before_and_after_a_commit_and_can_refuse_it),
        GROUND_TEST(changes_are_held_up_at_the_limits),
        GROUND_TEST(a_commit_that_no_mirror_took_is_written_when_they_return),
        GROUND_TEST(a_change_that_is_half_made_outwaits_the_loss_of_every_mirror),
        GROUND_TEST(commits_go_on_in_a_log_that_cannot_grow),
        GROUND_TEST(commits_after_a_checkpoint_that_failed_need_none_before_it),
    };
    return RUN_TESTS(tests, argc, argv);
}
