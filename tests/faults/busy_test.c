/* Writers beside commits, and what their bytes cost. */
#include <pthread.h>
#include <unistd.h>

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "tests/faults/plain.h"
#include "tests/support/seed.h"

#define BULK (600 * KIB)
#define BLOCK (4 * KIB)

static struct io plain;
static atomic_bool holding;
static atomic_int held, held_error;
static uint8_t bytes[MIB];

/* Until they are let go, no shard of node 0 can be made. */
static int hold_open(struct io *io, int root, const char *name, enum io_flags flags)
{
    if (!holding || !(flags & IO_CREATE) || !strstr(name, ".00"))
        return plain.open(io, root, name, flags);
    for (held++; holding;)
        usleep(1000);
    return held_error ? held_error : plain.open(io, root, name, flags);
}

static void start(bool by_file, uint64_t capacity)
{
    struct setup setup = rig_msr6;
    setup.fsync_by_file = by_file;
    setup.capacity = capacity;
    plain_create(&setup);
    plain = *rig.options.io;
    rig.options.io->open = hold_open;
    rig.options.commit_ms = rig.options.hang_ms = 3600 * 1000;
    held = held_error = 0;
    seed_fill(&(uint64_t){1}, bytes, sizeof bytes);
    plain_open();
}

static void await_held(void)
{
    for (unsigned waited = 0; !held; waited++, usleep(1000))
        assert_true(waited < 30000);
}

static void *commit(void *result)
{
    *(int *)result = volume_commit(rig.volume);
    return NULL;
}

/* Goes on with nothing but what was synced, and without those disks. */
static void crash(unsigned lost)
{
    struct sim *synced = sim_keep_synced(rig.sim);
    holding = false;
    volume_close(rig.volume);
    assert_int_equal(sim_free(rig.sim), 0);
    rig.sim = synced;
    rig.options.io = sim_io(synced);
    rig_lose(&rig, lost);
    plain_open();
    rig_return(&rig, lost);
}

static void overtake_a_commit(int error)
{
    pthread_t thread;
    int result = 1;
    start(false, 1024 * MIB); /* so that no commit starts early */
    uint64_t first = plain_make("first");
    plain_write(first, 0, bytes, BLOCK);
    assert_ok(volume_commit(rig.volume));
    plain_write(first, BLOCK, bytes + BLOCK, BULK - BLOCK);
    holding = true;
    assert_ok(pthread_create(&thread, NULL, commit, &result));
    await_held();
    plain_write(first, BULK, bytes + BULK, BLOCK);
    plain_write(plain_make("second"), 0, bytes, BLOCK);
    plain_expect(first, bytes, BULK + BLOCK);
    assert_int_equal(result, 1);
    held_error = error;
    holding = false;
    assert_ok(pthread_join(thread, NULL) || result);
}

static void writes_and_names_go_on_while_a_commit_waits_for_shards(void **state UNUSED)
{
    overtake_a_commit(0);
    crash(1U << 0 | 1U << 1);
    /* The later changes may be durable too, as other threads also commit, but only in order. */
    struct stat first;
    assert_ok(files_stat(volume_files(rig.volume), plain_find("first"), &first));
    bool later = plain_find("second") || first.st_size != BULK;
    plain_expect(plain_find("first"), bytes, later ? BULK + BLOCK : BULK);
    plain_write(plain_make("third"), 0, bytes + 1, BLOCK);
    assert_ok(volume_commit(rig.volume));
    crash(0);
    plain_expect(plain_find("third"), bytes + 1, BLOCK);
    plain_finish();
}

static void a_commit_is_sealed_anew_if_a_shard_that_it_counted_on_fails(void **state UNUSED)
{
    overtake_a_commit(-ENOSPC);
    crash(0);
    plain_expect(plain_find("first"), bytes, BULK + BLOCK);
    plain_expect(plain_find("second"), bytes, BLOCK);
    plain_finish();
}

static void an_fsync_by_file_waits_for_no_other_files_stripe(void **state UNUSED)
{
    start(true, 16 * MIB);
    uint64_t bulk = plain_make("bulk"), mail = plain_make("mail");
    holding = true;
    plain_write(bulk, 0, bytes, BULK);
    plain_write(mail, 0, bytes, BLOCK);
    plain_write(bulk, BULK, bytes, BULK);
    await_held();
    plain_write(mail, BLOCK, bytes + BLOCK, 100);
    assert_ok(volume_fsync(rig.volume, mail));
    crash(1U << 2 | 1U << 3);
    plain_expect(plain_find("mail"), bytes, BLOCK + 100);
    plain_expect(plain_find("bulk"), bytes, 0);
    plain_finish();
}

static void by_file_a_file_that_replaces_another_is_as_durable_as_its_name(void **state UNUSED)
{
    start(true, 16 * MIB);
    plain_make("old");
    plain_write(plain_make("new"), 0, bytes, BLOCK);
    assert_ok(files_rename(volume_files(rig.volume), FILES_ROOT, "new", FILES_ROOT, "old", 0));
    assert_ok(volume_fsync(rig.volume, FILES_ROOT));
    crash(0);
    plain_expect(plain_find("old"), bytes, BLOCK);
    plain_finish();
}

static bool is_durable(const char *name, size_t length)
{
    struct volume_options options = rig.options;
    struct sim *synced = sim_keep_synced(rig.sim);
    struct volume *volume;
    struct stat status;
    options.io = sim_io(synced);
    options.read_only = true;
    rig_must(&rig, !volume_open(&options, &volume, &rig.why));
    bool found = !files_lookup(volume_files(volume), FILES_ROOT, name, &status) &&
                 (size_t)status.st_size == length;
    assert_ok(volume_close(volume) || sim_free(synced));
    return found;
}

static void a_volume_that_falls_quiet_commits_long_before_its_time(void **state UNUSED)
{
    for (int by_file = 0; by_file < 2; by_file++) {
        start(by_file, 16 * MIB);
        assert_ok(volume_close(rig.volume));
        rig.options.commit_ms = 10 * 1000;
        plain_open();
        size_t length = by_file ? BULK : BLOCK;
        plain_write(plain_make("file"), 0, bytes, length);
        for (uint64_t end = clock_now() + 8 * SECOND; !is_durable("file", length);
             usleep(100 * 1000))
            assert_true(clock_now() < end);
        plain_finish();
    }
}

static void logs_that_are_written_by_turns_join(void **state UNUSED)
{
    for (int by_file = 0; by_file < 2; by_file++) {
        start(by_file, 256 * MIB);
        uint64_t logs[] = {plain_make("a"), plain_make("b"), plain_make("c")};
        for (size_t at = 0; at < BULK; at += 100)
            for (size_t i = 0; i < COUNT(logs); i++)
                plain_write(logs[i], at, bytes + at + i, 100);
        assert_ok(volume_commit(rig.volume));
        for (size_t i = 0; i < COUNT(logs); i++) {
            assert_in_range(plain_count_extents(logs[i]), 1, 8);
            plain_expect(logs[i], bytes + i, BULK);
        }
        plain_finish();
    }
}

static void expect_shape(uint64_t inode, const uint8_t *written, size_t size, size_t at)
{
    struct files *files = volume_files(rig.volume);
    struct stat status;
    size_t allocated = 0, data = at, hole = at;
    for (size_t i = 0; i < size; i++)
        allocated += written[i];
    assert_ok(files_stat(files, inode, &status));
    assert_int_equal(status.st_blocks, (allocated + 511) / 512);
    while (data < size && !written[data])
        data++;
    while (hole < size && written[hole])
        hole++;
    assert_int_equal(files_seek(files, inode, at, SEEK_DATA), data);
    assert_int_equal(files_seek(files, inode, at, SEEK_HOLE), hole);
}

static void waiting_bytes_show_in_reads_sizes_and_holes_however_they_overlap(void **state UNUSED)
{
    static uint8_t model[sizeof bytes], written[sizeof bytes];
    uint64_t seed = rig_seed();
    for (size_t round = 0; round < rig_share(12); round++) {
        start(round % 2, 256 * MIB);
        uint64_t inode = plain_make("file");
        size_t size = 0, end = 0;
        memset(model, 0, sizeof model);
        memset(written, 0, sizeof written);
        for (unsigned step = 0; step < 150; step++) {
            size_t length = 1 + seed_below(&seed, step % 30 == 29 ? 200 * KIB : 3000);
            size_t at = seed_below(&seed, 3)
                            ? less(end + seed_below(&seed, 2) * 500, seed_below(&seed, 2) * 2000)
                            : seed_below(&seed, sizeof model);
            at = least(at, sizeof model - length);
            seed_fill(&seed, model + at, length);
            memset(written + at, 1, length);
            plain_write(inode, at, model + at, length);
            size = most(size, end = at + length);
            plain_expect(inode, model, size);
            expect_shape(inode, written, size, seed_below(&seed, size));
            assert_ok(seed_below(&seed, 40) ? 0 : volume_fsync(rig.volume, inode));
        }
        plain_finish();
    }
}

static void count_bytes(void *total, const char *name UNUSED, const uint8_t *data UNUSED,
                        size_t length)
{
    *(atomic_size_t *)total += length;
}

static void a_synced_overwrite_of_a_block_writes_at_most_80_kib_to_six_members(void **state UNUSED)
{
    enum {
        WRITES = 600,
        SIZE = 8 * MIB
    };
    static atomic_size_t total;
    uint64_t seed = rig_seed();
    start(false, 4096 * MIB);
    assert_ok(volume_close(rig.volume));
    rig.options.tick_ms = 1000;
    rig.options.memory = 384 * MIB;
    plain_open();
    uint64_t inode = plain_make("file");
    for (size_t at = 0; at < SIZE; at += sizeof bytes)
        plain_write(inode, at, bytes, sizeof bytes);
    assert_ok(volume_sync(rig.volume));
    sim_tap(rig.sim, count_bytes, &total);
    for (unsigned i = 0; i < WRITES; i++) {
        plain_write(inode, seed_below(&seed, SIZE / BLOCK) * BLOCK, bytes + i, BLOCK);
        assert_ok(volume_fsync(rig.volume, inode));
    }
    assert_ok(volume_sync(rig.volume) || journal_tidy(rig.volume->journal));
    print_message("%zu bytes for each\n", total / WRITES);
    assert_in_range(total / WRITES, 3 * BLOCK, 80 * KIB);
    plain_finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_and_names_go_on_while_a_commit_waits_for_shards),
        cmocka_unit_test(a_commit_is_sealed_anew_if_a_shard_that_it_counted_on_fails),
        cmocka_unit_test(an_fsync_by_file_waits_for_no_other_files_stripe),
        cmocka_unit_test(by_file_a_file_that_replaces_another_is_as_durable_as_its_name),
        cmocka_unit_test(a_volume_that_falls_quiet_commits_long_before_its_time),
        cmocka_unit_test(logs_that_are_written_by_turns_join),
        cmocka_unit_test(waiting_bytes_show_in_reads_sizes_and_holes_however_they_overlap),
        cmocka_unit_test(a_synced_overwrite_of_a_block_writes_at_most_80_kib_to_six_members),
    };
    return RUN_TESTS(tests, argc, argv);
}
