/* Files that were written out of order: reading them, and putting them in order. */
#include <unistd.h>

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "tests/faults/plain.h"
#include "tests/support/seed.h"

#define PIECE ((size_t)6000) /* no multiple of a block */
#define PIECES 2048
#define SIZE (PIECES * PIECE)
#define IN_ORDER 16 /* extents at most */

static uint8_t bytes[2 * SIZE];
static struct io plain;
static atomic_uint reads;

static ssize_t count_read(struct io *io, int file, const struct iovec *parts, int count,
                          uint64_t at)
{
    reads++;
    return plain.read(io, file, parts, count, at);
}

static void scatter(uint64_t inode, size_t pieces)
{
    for (size_t i = 0; i < pieces; i++) {
        size_t at = i * 1237 % PIECES * PIECE;
        plain_write(inode, at, bytes + at, PIECE);
    }
    assert_ok(volume_commit(rig.volume));
}

static void start(const struct setup *base)
{
    struct setup setup = *base;
    setup.capacity = 256 * MIB;
    plain_create(&setup);
    plain = *rig.options.io;
    rig.options.io->read = count_read;
    rig.options.tick_ms = rig.options.commit_ms = 1000;
    seed_fill(&(uint64_t){1}, bytes, SIZE);
    plain_open();
}

/* Nothing is done to it unasked for two seconds. */
static uint64_t make_torrent(const struct setup *setup)
{
    start(setup);
    uint64_t inode = plain_make("torrent");
    scatter(inode, PIECES);
    assert_ok(volume_sync(rig.volume));
    assert_true(plain_count_extents(inode) > PIECES / 2);
    return inode;
}

static void compact(void)
{
    rig_must(&rig, !volume_compact(rig.volume, &rig.why) && rig_settle(&rig));
}

static uint64_t stripes_hold(void)
{
    struct stripe_totals totals;
    stripes_totals(rig.volume->stripes, &totals);
    return totals.capacity;
}

static void a_scattered_file_is_read_ahead_in_few_calls_also_when_degraded(void **state UNUSED)
{
    const struct setup *setups[] = {&rig_msr6, &rig_msr6_large, &rig_rgc12};
    for (size_t i = 0; i < least(COUNT(setups), rig_share(COUNT(setups))); i++) {
        uint64_t inode = make_torrent(setups[i]);
        reads = 0;
        plain_expect(inode, bytes, SIZE);
        /* Each extent takes two: for its checksums, and for itself. */
        assert_in_range(reads, 1, PIECES);
        rig_lose(&rig, 1U << 0 | 1U << 3);
        plain_expect(inode, bytes, SIZE);
        volume_probe(rig.volume);
        rig_return(&rig, 1U << 0 | 1U << 3);
        plain_finish();
    }
}

static void a_reader_sees_what_is_written_into_the_window_ahead_of_it(void **state UNUSED)
{
    static uint8_t read[SIZE];
    uint64_t inode = make_torrent(&rig_msr6);
    for (size_t at = 0, length; at < SIZE; at += length) {
        length = least(128 * KIB, SIZE - at);
        memset(bytes + at + length / 2, (int)(at >> 17), 100);
        plain_write(inode, at + length / 2, bytes + at + length / 2, 100);
        assert_ok(at % MIB ? 0 : volume_commit(rig.volume));
        assert_int_equal(
            files_read(volume_files(rig.volume), inode, at, length, read + at, NULL, NULL), length);
    }
    assert_true(memcmp(read, bytes, SIZE) == 0);
    plain_finish();
}

static void compacting_puts_a_file_in_order_and_keeps_what_it_shares(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6), copy = plain_make("copy");
    assert_int_equal(files_clone(volume_files(rig.volume), inode, 0, copy, 0, SIZE), SIZE);
    compact();
    assert_in_range(plain_count_extents(inode), 1, IN_ORDER);
    assert_in_range(plain_count_extents(copy), 1, IN_ORDER);
    struct status *status = rig_status(&rig);
    assert_in_range(status->tasks[TASK_COMPACT].done, SIZE, SIZE + SIZE / 2);
    status_free(status);
    assert_in_range(stripes_hold(), SIZE, SIZE + SIZE / 8);
    plain_expect(inode, bytes, SIZE);
    plain_expect(copy, bytes, SIZE);
    plain_finish();
}

static void a_file_that_shares_bytes_with_itself_goes_on_sharing_them(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6);
    assert_int_equal(files_clone(volume_files(rig.volume), inode, 0, inode, SIZE, SIZE), SIZE);
    memcpy(bytes + SIZE, bytes, SIZE);
    compact();
    assert_in_range(stripes_hold(), SIZE, SIZE + SIZE / 8);
    plain_expect(inode, bytes, 2 * SIZE);
    plain_finish();
}

static void nothing_is_put_in_order_while_a_member_is_out(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6);
    size_t before = plain_count_extents(inode);
    struct problem ignored;
    rig_lose(&rig, 1U << 5);
    volume_probe(rig.volume);
    volume_compact(rig.volume, &ignored);
    rig_must(&rig, rig_settle(&rig));
    assert_int_equal(plain_count_extents(inode), before);
    rig_return(&rig, 1U << 5);
    plain_finish();
}

static void await_order(uint64_t inode)
{
    for (unsigned waited = 0; plain_count_extents(inode) > IN_ORDER; waited++, usleep(20 * 1000))
        assert_true(waited < 3000);
}

static void reopen(uint64_t tick_ms)
{
    rig_must(&rig, rig_settle(&rig) && rig_close(&rig));
    rig.options.tick_ms = tick_ms;
    plain_open();
}

static void
an_idle_volume_puts_a_file_in_order_but_lets_it_rest_before_the_next_time(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6), other = plain_make("other");
    reopen(250); /* so it rests for 15 seconds */
    await_order(inode);
    uint64_t rested = clock_now() + 13 * SECOND;
    scatter(inode, 64);
    /* That is reached only after the first has had its turn. */
    for (size_t i = 64; i--;) {
        plain_write(other, i * PIECE, bytes + i * PIECE, PIECE);
        assert_ok(volume_commit(rig.volume));
    }
    await_order(other);
    assert_true(plain_count_extents(inode) > 64 || clock_now() > rested);
    compact();
    assert_in_range(plain_count_extents(inode), 1, IN_ORDER);
    plain_expect(inode, bytes, SIZE);
    plain_finish();
}

static void a_file_that_has_rested_is_put_in_order_again_with_no_further_change(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6);
    reopen(40);
    await_order(inode);
    scatter(inode, 64);
    await_order(inode);
    plain_expect(inode, bytes, SIZE);
    plain_finish();
}

static void a_full_volume_stays_scattered_and_whole(void **state UNUSED)
{
    uint64_t inode = make_torrent(&rig_msr6);
    assert_ok(journal_tidy(rig.volume->journal));
    for (unsigned disk = 0; disk < rig.setup.disks; disk++)
        sim_leave_free(rig.sim, disk, 0, 1000);
    volume_probe(rig.volume);
    compact();
    plain_expect(inode, bytes, SIZE);
    assert_ok(files_unlink(volume_files(rig.volume), FILES_ROOT, "torrent") ||
              volume_commit(rig.volume));
    plain_finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scattered_file_is_read_ahead_in_few_calls_also_when_degraded),
        cmocka_unit_test(a_reader_sees_what_is_written_into_the_window_ahead_of_it),
        cmocka_unit_test(compacting_puts_a_file_in_order_and_keeps_what_it_shares),
        cmocka_unit_test(a_file_that_shares_bytes_with_itself_goes_on_sharing_them),
        cmocka_unit_test(nothing_is_put_in_order_while_a_member_is_out),
        cmocka_unit_test(an_idle_volume_puts_a_file_in_order_but_lets_it_rest_before_the_next_time),
        cmocka_unit_test(a_file_that_has_rested_is_put_in_order_again_with_no_further_change),
        cmocka_unit_test(a_full_volume_stays_scattered_and_whole),
    };
    return RUN_TESTS(tests, argc, argv);
}
