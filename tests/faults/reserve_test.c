/* Space that fallocate sets aside: it is there for the file, for nobody else, and comes back. */
#include <linux/falloc.h>
#include <stdio.h>

#include "fs/volume/private.h"
#include "meta/query.h"
#include "tests/faults/plain.h"
#include "tests/support/seed.h"

#define FILES volume_files(rig.volume)
#define RESERVED "SELECT total(length) FROM reserve"
#define BLOCK (4 * KIB)
#define SIZE (24 * MIB)

static uint8_t bytes[SIZE];

static uint64_t start(struct setup setup)
{
    seed_fill(&(uint64_t){1}, bytes, SIZE);
    setup.capacity = 24 * MIB;
    plain_create(&setup);
    plain_open();
    return plain_make("file");
}

static uint64_t available(void)
{
    struct volume_space space;
    assert_ok(volume_space(rig.volume, &space));
    return space.available;
}

static uint64_t bytes_of(uint64_t file)
{
    struct stat status;
    assert_ok(files_stat(FILES, file, &status));
    return (uint64_t)status.st_blocks * 512;
}

/* With data, and then with names, until both are refused. */
static uint64_t fill(void)
{
    uint64_t other = plain_make("other"), size = 0;
    ssize_t result;
    while ((result = files_write(FILES, other, size, MIB, bytes)) > 0)
        size += (uint64_t)result;
    assert_int_equal(result, -ENOSPC);
    char name[FILES_NAME_MAX + 1];
    struct stat made;
    for (int count = 0; snprintf(name, sizeof name, "%0255d", count) &&
                        !(result = files_make(FILES, FILES_ROOT, name,
                                              &(struct files_new){.mode = S_IFREG}, &made));
         count++)
        files_forget(FILES, made.st_ino, 1);
    assert_int_equal(result, -ENOSPC);
    return other;
}

static void is_kept_for_the_first_write(const struct setup *setup, size_t piece, size_t stride)
{
    uint64_t file = start(*setup), before = available();
    assert_ok(files_allocate(FILES, file, 0, 0, SIZE));
    assert_int_equal(bytes_of(file), SIZE);
    assert_in_range(before - available(), SIZE, SIZE * 5 / 4);
    uint64_t other = fill();
    rig_must(&rig, rig_close(&rig) && rig_check(&rig));
    plain_open();
    for (size_t i = 0, at = 0; i < SIZE / piece; i++, at = (at + stride * piece) % SIZE) {
        plain_write(file, at, bytes + at, piece);
        if (i % (SIZE / piece / 8) == 0)
            assert_ok(volume_fsync(rig.volume, file));
    }
    assert_ok(volume_sync(rig.volume));
    assert_int_equal(plain_ask(RESERVED), 0);
    assert_int_equal(bytes_of(file), SIZE);
    plain_expect(file, bytes, SIZE);
    assert_ok(files_truncate(FILES, other, 0));
    plain_finish();
}

static void a_full_volume_takes_the_bytes_in_order(void **state UNUSED)
{
    is_kept_for_the_first_write(&rig_msr6, MIB, 1);
    is_kept_for_the_first_write(&rig_msr6_compressed_by_file, 64 * KIB, 1);
}

static void a_full_volume_takes_blocks_in_any_order(void **state UNUSED)
{
    is_kept_for_the_first_write(&rig_msr6, BLOCK, 1021);
}

static void all_that_df_shows_can_be_set_aside_and_written(void **state UNUSED)
{
    const struct setup *setups[] = {&rig_msr4, &rig_msr6_by_file, &rig_rgc12};
    for (size_t i = 0; i < COUNT(setups); i++) {
        uint64_t file = start(*setups[i]);
        assert_ok(volume_sync(rig.volume));
        uint64_t size = available() - 256 * KIB;
        assert_ok(files_allocate(FILES, file, 0, 0, size));
        for (uint64_t at = 0; at < size; at += MIB) {
            plain_write(file, at, bytes, least(MIB, size - at));
            if (at % (10 * MIB) == 0)
                assert_ok(volume_fsync(rig.volume, file));
        }
        assert_ok(volume_sync(rig.volume));
        assert_ok(files_truncate(FILES, file, 0));
        plain_finish();
    }
}

static void more_than_there_is_is_refused_and_sets_nothing_aside(void **state UNUSED)
{
    uint64_t file = start(rig_msr6), other = plain_make("other"), half = available() * 6 / 10;
    assert_int_equal(files_allocate(FILES, file, 0, 0, 3 * half), -ENOSPC);
    assert_ok(files_allocate(FILES, file, 0, 0, half));
    assert_ok(files_allocate(FILES, file, 0, 0, half));
    assert_int_equal(files_allocate(FILES, other, FALLOC_FL_KEEP_SIZE, 0, half), -ENOSPC);
    assert_int_equal(files_allocate(FILES, other, FALLOC_FL_ZERO_RANGE, 0, half), -ENOSPC);
    assert_int_equal(plain_ask(RESERVED), half);
    assert_ok(files_unlink(FILES, FILES_ROOT, "file"));
    assert_ok(files_allocate(FILES, other, 0, 0, half));
    plain_finish();
}

static void it_follows_what_happens_to_the_file(void **state UNUSED)
{
    uint64_t file = start(rig_msr6), source = plain_make("source");
    plain_write(file, MIB, bytes, MIB);
    plain_write(source, 0, bytes, MIB);
    assert_ok(files_allocate(FILES, file, FALLOC_FL_KEEP_SIZE, 0, 10 * MIB));
    assert_int_equal(plain_ask(RESERVED), 9 * MIB);
    assert_ok(files_truncate(FILES, file, 8 * MIB));
    assert_int_equal(plain_ask(RESERVED), 9 * MIB);
    assert_ok(files_truncate(FILES, file, 8 * MIB));
    assert_int_equal(plain_ask(RESERVED), 7 * MIB);
    assert_ok(
        files_allocate(FILES, file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 3 * MIB, MIB));
    assert_int_equal(files_clone(FILES, source, 0, file, 5 * MIB, MIB), MIB);
    assert_int_equal(plain_ask(RESERVED), 5 * MIB);
    assert_ok(files_allocate(FILES, file, FALLOC_FL_ZERO_RANGE, MIB, MIB));
    assert_int_equal(plain_ask(RESERVED), 6 * MIB);
    assert_int_equal(files_seek(FILES, file, 0, SEEK_DATA), 5 * MIB);

    assert_ok(snapshots_create(FILES, "then"));
    assert_ok(files_allocate(FILES, plain_make("later"), 0, 0, MIB));
    plain_write(file, 0, bytes, BLOCK);
    assert_ok(snapshots_rollback(FILES, "then", NULL, (char[FILES_NAME_MAX + 1]){""}));
    assert_int_equal(plain_ask(RESERVED), 0);
    assert_int_equal(bytes_of(file), MIB);
    plain_finish();
}

/* Each range is a row, so these take many steps. */
static void many_small_ranges_are_written_over_and_deleted(void **state UNUSED)
{
    uint64_t files[] = {start(rig_msr6), plain_make("other")};
    for (size_t i = 0; i < 2000; i++)
        assert_ok(files_allocate(FILES, files[i % 2], 0, 100 * i, 10));
    plain_write(files[0], 0, bytes, MIB);
    assert_ok(files_unlink(FILES, FILES_ROOT, "other"));
    assert_ok(volume_sync(rig.volume));
    assert_int_equal(plain_ask(RESERVED), 0);
    plain_expect(files[0], bytes, MIB);
    plain_finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_volume_takes_the_bytes_in_order),
        cmocka_unit_test(a_full_volume_takes_blocks_in_any_order),
        cmocka_unit_test(all_that_df_shows_can_be_set_aside_and_written),
        cmocka_unit_test(more_than_there_is_is_refused_and_sets_nothing_aside),
        cmocka_unit_test(it_follows_what_happens_to_the_file),
        cmocka_unit_test(many_small_ranges_are_written_over_and_deleted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
