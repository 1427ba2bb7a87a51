/* Frames on simulated disks: overwritten, shared, moved, recompressed and damaged. */
#include "fs/stripes/backoff.h"
#include "fs/volume/private.h"
#include "meta/query.h"
#include "tests/faults/plain.h"
#include "tests/support/seed.h"

#define FILES volume_files(rig.volume)
#define SIZE (3 * MIB)
#define LIVE_BYTES "SELECT total(live) FROM stripe"
#define FRAMED "SELECT count(*) FROM extent WHERE frame"

static uint8_t text[SIZE], changed[SIZE];

static uint64_t start(int compression, size_t piece)
{
    seed_fill(&(uint64_t){1}, text, SIZE);
    for (size_t i = 0; i < SIZE; i++)
        text[i] = 'a' + text[i] % 4;
    memcpy(changed, text, SIZE);
    struct setup setup = rig_msr6;
    setup.capacity = 1024 * MIB;
    setup.compression = compression;
    plain_create(&setup);
    plain_open();
    uint64_t file = plain_make("file");
    for (size_t at = 0; at < SIZE; at += piece)
        plain_write(file, at, text + at, least(piece, SIZE - at));
    return file;
}

static void reopen(int compression)
{
    rig_must(&rig, rig_close(&rig) && rig_check(&rig));
    rig.options.compression = compression;
    plain_open();
}

static void compact(bool anew)
{
    assert_ok((anew ? volume_recompress : volume_compact)(rig.volume, &rig.why));
    plain_settle();
}

static void overwrite(uint64_t file, unsigned times, size_t longest)
{
    uint64_t seed = times;
    while (times--) {
        size_t length = 1 + seed_below(&seed, longest), at = seed_below(&seed, SIZE - length);
        seed_fill_mixed(&seed, changed + at, length);
        plain_write(file, at, changed + at, length);
    }
}

static void writes_of_any_length_make_whole_frames_that_any_mount_reads(void **state UNUSED)
{
    static const size_t pieces[] = {1000, 10 * KIB, 128 * KIB, MIB + 1};
    for (size_t i = 0; i < COUNT(pieces); i++) {
        uint64_t file = start(3, pieces[i]);
        plain_expect(file, text, SIZE);
        reopen(0);
        plain_expect(file, text, SIZE);
        assert_true(plain_ask(LIVE_BYTES) < SIZE / 2);
        assert_true(plain_count_extents(file) < 2 * SIZE / FRAME_MAX_SIZE);
        assert_int_equal(
            plain_ask("SELECT value FROM setting WHERE id = 8") + plain_ask(LIVE_BYTES), SIZE);
        plain_finish();
    }
}

static void what_does_not_shrink_is_stored_plain_in_few_extents(void **state UNUSED)
{
    uint64_t file = start(3, MIB);
    seed_fill(&(uint64_t){2}, changed, SIZE);
    assert_false(frame_may_shrink(changed, FRAME_MAX_SIZE));
    plain_write(file, 0, changed, SIZE);
    reopen(3);
    assert_int_equal(plain_ask(FRAMED), 0);
    assert_true(plain_count_extents(file) <= 3);
    plain_expect(file, changed, SIZE);

    /* As fio makes it: each block starts random and ends in zeros. */
    for (size_t at = 0; at < FRAME_MAX_SIZE; at += 4 * KIB)
        memset(changed + at + 2 * KIB, 0, 2 * KIB);
    assert_true(frame_may_shrink(changed, FRAME_MAX_SIZE));
    plain_finish();
}

static void frames_that_are_partly_overwritten_keep_the_rest_and_go_at_last(void **state UNUSED)
{
    uint64_t file = start(1, MIB);
    overwrite(file, 100, 20 * KIB);
    plain_expect(file, changed, SIZE);
    reopen(1);
    overwrite(file, 600, 6 * KIB);
    compact(false);

    reopen(1);
    plain_expect(file, changed, SIZE);

    assert_ok(files_truncate(FILES, file, 0));
    plain_settle();
    assert_int_equal(plain_ask("SELECT count(*) FROM stripe"), 0);
    assert_int_equal(plain_ask("SELECT value FROM setting WHERE id = 8"), 0);
    plain_finish();
}

static void recompressing_keeps_copies_and_snapshots_shared(void **state UNUSED)
{
    struct stat root, old;
    uint64_t file = start(0, MIB), copy = plain_make("copy");
    assert_int_equal(files_clone(FILES, file, 1000, copy, 0, SIZE), SIZE - 1000);
    assert_ok(snapshots_create(FILES, "s"));
    overwrite(file, 20, 4 * KIB);
    assert_int_equal(volume_recompress(rig.volume, &rig.why), -EINVAL);
    uint64_t live = SIZE;
    for (int level = 1; level <= 19; level += 18) {
        reopen(level);
        compact(true);
        assert_true(plain_ask(LIVE_BYTES) < (level == 1 ? live / 2 : live));
        live = plain_ask(LIVE_BYTES);
        plain_expect(file, changed, SIZE);
        plain_expect(copy, text + 1000, SIZE - 1000);
        assert_ok(files_lookup(FILES, FILES_SNAPSHOTS, "s", &root));
        assert_ok(files_lookup(FILES, root.st_ino, "file", &old));
        plain_expect(old.st_ino, text, SIZE);
    }
    plain_finish();
}

static void a_frame_that_is_not_what_its_extent_says_gives_eio(void **state UNUSED)
{
    static const char *const faults[] = {
        "UPDATE extent SET position = position + 1 WHERE start = 0",
        "UPDATE extent SET frame = frame - 1 WHERE start = 0",
        "UPDATE extent SET frame = frame - (1 << 20), length = length - 1 WHERE start = 0",
        "UPDATE extent SET frame = frame + (1 << 39) WHERE start = 0",
        "UPDATE extent SET frame = frame + (1 << 40) WHERE start = 0",
    };
    for (size_t i = 0; i < COUNT(faults); i++) {
        uint64_t file = start(3, MIB);
        reopen(3);
        struct meta *meta = journal_lock(rig.volume->journal);
        assert_int_equal(query_change(meta, QUERY(meta, faults[i], 0)), 1);
        journal_unlock(rig.volume->journal);
        assert_int_equal(files_read(FILES, file, 0, 100, changed, NULL, NULL), -EIO);
        assert_int_equal(files_read(FILES, file, MIB, 100, changed, NULL, NULL), 100);
        rig_must(&rig, rig_destroy(&rig));
    }
}

/* Zeros here and there, as in fio's buffers, save too little. What follows them must not suffer
 * long. */
static void bytes_that_only_seem_to_shrink_are_soon_left_untried(void **state UNUSED)
{
    struct backoff backoff = {0};
    uint64_t tried = 0, missed = 0;
    for (uint64_t at = 0; at < 1024 * MIB; at += FRAME_MAX_SIZE) {
        if (backoff_skips(&backoff, 7, FRAME_MAX_SIZE))
            continue;
        backoff_note(&backoff, 7, FRAME_MAX_SIZE, false);
        tried += FRAME_MAX_SIZE;
    }
    assert_in_range(tried, MIB, 8 * MIB);
    assert_false(backoff_skips(&backoff, 7 + BACKOFF_FILES, FRAME_MAX_SIZE));
    while (backoff_skips(&backoff, 7, FRAME_MAX_SIZE))
        missed += FRAME_MAX_SIZE;
    assert_true(missed <= 32 * MIB);
    backoff_note(&backoff, 7, FRAME_MAX_SIZE, true);
    backoff_note(&backoff, 7, FRAME_MAX_SIZE, false);
    assert_false(backoff_skips(&backoff, 7, FRAME_MAX_SIZE));
}

static void the_level_may_change_while_bytes_wait(void **state UNUSED)
{
    uint64_t file = start(0, 4 * KIB);
    for (size_t at = 0; at < SIZE; at += 4 * KIB) {
        if (at % (300 * KIB) == 0) {
            rig.options.compression = !rig.options.compression;
            assert_ok(volume_tune(rig.volume, &rig.options));
        }
        plain_write(file, at, text + at, 4 * KIB);
    }
    rig.options.compression = 3;
    assert_ok(volume_tune(rig.volume, &rig.options));
    plain_write(file, 0, text, MIB);
    plain_settle();
    assert_true(plain_ask(FRAMED) > 0);
    plain_expect(file, text, SIZE);
    plain_finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_that_only_seem_to_shrink_are_soon_left_untried),
        cmocka_unit_test(the_level_may_change_while_bytes_wait),
        cmocka_unit_test(writes_of_any_length_make_whole_frames_that_any_mount_reads),
        cmocka_unit_test(what_does_not_shrink_is_stored_plain_in_few_extents),
        cmocka_unit_test(frames_that_are_partly_overwritten_keep_the_rest_and_go_at_last),
        cmocka_unit_test(recompressing_keeps_copies_and_snapshots_shared),
        cmocka_unit_test(a_frame_that_is_not_what_its_extent_says_gives_eio),
    };
    return RUN_TESTS(tests, argc, argv);
}
