/* The simulated disks must be at least as cruel as real ones, or the other tests prove nothing. */
#include <errno.h>
#include <time.h>

#include "tests/support/delay_io.h"
#include "tests/support/seed.h"
#include "tests/support/sim.h"
#include "tests/support/testing.h"

#define LENGTH 8192
#define CUTS 200

struct bench {
    struct sim *sim;
    struct io *io;
    int root, file;
};

enum outcome {
    ABSENT = 1,
    OLD = 2,
    NEW = 4,
    TORN = 8,
    GARBAGE = 16
};

static int fill(const struct bench *bench, char letter)
{
    char bytes[LENGTH];
    return io_write_all(bench->io, bench->file, memset(bytes, letter, LENGTH), LENGTH, 0);
}

/* The file "label" holds LENGTH synced bytes 'o', under a name that is not synced. */
static int start(void **state UNUSED)
{
    static struct bench bench;
    struct io_place place;
    bench.sim = sim_new(1, 4 * LENGTH);
    bench.io = sim_io(bench.sim);
    bench.root = bench.io->attach(bench.io, sim_paths()[0], &place);
    bench.file = bench.io->open(bench.io, bench.root, "label", IO_CREATE);
    *state = &bench;
    return fill(&bench, 'o') || bench.io->sync(bench.io, bench.file);
}

static int start_named(void **state)
{
    int error = start(state);
    const struct bench *bench = *state;
    return error || bench->io->sync_folder(bench->io, bench->root, ".");
}

static int finish(void **state)
{
    const struct bench *bench = *state;
    bench->io->close(bench->io, bench->file);
    bench->io->close(bench->io, bench->root);
    return sim_free(bench->sim) != 0;
}

/* Frees the simulation. */
static enum outcome outcome_of(struct sim *sim)
{
    struct io *io = sim_io(sim);
    struct io_place place;
    char bytes[LENGTH + 1] = {0};
    int root = io->attach(io, sim_paths()[0], &place), file = io->open(io, root, "label", IO_READ);
    if (file >= 0) {
        assert_int_equal(io_read_all(io, file, bytes, LENGTH, 0), 0);
        io->close(io, file);
    }
    io->close(io, root);
    sim_free(sim);
    if (file < 0)
        return ABSENT;
    if (strspn(bytes, "on") < LENGTH)
        return GARBAGE;
    return !strchr(bytes, 'n') ? OLD : !strchr(bytes, 'o') ? NEW : TORN;
}

static unsigned outcomes(struct sim *sim)
{
    unsigned seen = 0;
    for (uint64_t seed = 0; seed < CUTS; seed++)
        seen |= outcome_of(sim_cut_power(sim, seed));
    return seen;
}

static void a_name_may_be_lost_until_its_folder_is_synced(void **state)
{
    const struct bench *bench = *state;
    assert_int_equal(outcomes(bench->sim), ABSENT | OLD);
    assert_int_equal(bench->io->sync_folder(bench->io, bench->root, "."), 0);
    assert_int_equal(outcomes(bench->sim), OLD);
    assert_int_equal(bench->io->rename(bench->io, bench->root, "label", "other"), 0);
    assert_int_equal(outcomes(bench->sim), ABSENT | OLD);
}

static void a_write_may_be_dropped_torn_or_garbled_until_it_is_synced(void **state)
{
    const struct bench *bench = *state;
    assert_int_equal(fill(bench, 'n'), 0);
    assert_int_equal(outcomes(bench->sim), OLD | NEW | TORN | GARBAGE);
    assert_int_equal(bench->io->sync(bench->io, bench->file), 0);
    assert_int_equal(outcomes(bench->sim), NEW);
}

static void a_kill_keeps_writes_but_does_not_make_them_durable(void **state)
{
    const struct bench *bench = *state;
    assert_int_equal(fill(bench, 'n'), 0);
    struct sim *killed = sim_kill(bench->sim);
    assert_true(outcomes(killed) & OLD);
    assert_int_equal(outcome_of(killed), NEW);
}

static void a_sync_after_a_failed_one_saves_nothing(void **state)
{
    const struct bench *bench = *state;
    assert_int_equal(fill(bench, 'n'), 0);
    sim_arm(bench->sim, SIM_FAULT_SYNC, 1);
    assert_int_equal(bench->io->sync(bench->io, bench->file), -EIO);
    assert_int_equal(bench->io->sync(bench->io, bench->file), 0);
    assert_int_equal(outcome_of(sim_kill(bench->sim)), NEW);
    assert_int_equal(outcomes(bench->sim), OLD);
}

static void a_disk_fills_up_locks_and_turns_read_only(void **state)
{
    const struct bench *bench = *state;
    struct io *io = bench->io;
    assert_int_equal(io_write_all(io, bench->file, "x", 1, 4 * LENGTH), -ENOSPC);
    int second = io->open(io, bench->root, "label", IO_READ);
    assert_int_equal(io->lock(io, bench->file, true), 0);
    assert_int_equal(io->lock(io, second, false), -EWOULDBLOCK);
    io->close(io, second);
    sim_set_state(bench->sim, 0, SIM_READ_ONLY);
    assert_int_equal(fill(bench, 'n'), -EROFS);
}

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static void a_delayed_member_takes_at_least_its_latency_and_transfer_time(void **state)
{
    struct io *io = must_have(delay_io_new(((struct bench *)*state)->io));
    struct io_place place;
    char bytes[LENGTH];
    int root = io->attach(io, sim_paths()[0], &place), file = io->open(io, root, "label", IO_READ);
    assert_int_equal(delay_io_set(io, sim_paths()[0], (struct delay){10000, 100 * LENGTH}), 0);
    uint64_t before = now_us();
    assert_int_equal(io_read_all(io, file, bytes, LENGTH, 0), 0);
    assert_true(now_us() - before >= 20000);
    io->close(io, file);
    io->close(io, root);
    delay_io_free(io);
}

#define ON_NAMED_FILE(test) cmocka_unit_test_setup_teardown(test, start_named, finish)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_name_may_be_lost_until_its_folder_is_synced, start,
                                        finish),
        ON_NAMED_FILE(a_write_may_be_dropped_torn_or_garbled_until_it_is_synced),
        ON_NAMED_FILE(a_kill_keeps_writes_but_does_not_make_them_durable),
        ON_NAMED_FILE(a_sync_after_a_failed_one_saves_nothing),
        ON_NAMED_FILE(a_disk_fills_up_locks_and_turns_read_only),
        ON_NAMED_FILE(a_delayed_member_takes_at_least_its_latency_and_transfer_time),
    };
    return RUN_TESTS(tests, argc, argv);
}
