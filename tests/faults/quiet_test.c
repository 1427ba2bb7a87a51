/* What a volume leaves alone: after a clean unmount, in a long pass, and while a page is read. */
#include <pthread.h>
#include <unistd.h>

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "tests/faults/rig.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define NAMES 1500
#define FOLDERS 12

static struct rig rig;
static struct io plain;
static atomic_uint listings, listings_at_first_shard, held_reads;
static atomic_uint_least64_t bytes_read;
static atomic_bool holding;
static char shard[IO_PATH_MAX];

static int count_list(struct io *io, int root, const char *name, io_list_fn *visit, void *context)
{
    listings += strchr(name, '/') != NULL;
    return plain.list(io, root, name, visit, context);
}

static ssize_t count_read(struct io *io, int file, const struct iovec *parts, int count,
                          uint64_t at)
{
    held_reads += holding && at;
    while (holding && at)
        usleep(1000);
    ssize_t got = plain.read(io, file, parts, count, at);
    bytes_read += got > 0 ? (uint64_t)got : 0;
    return got;
}

static int count_open(struct io *io, int root, const char *name, enum io_flags flags)
{
    if (strstr(name, ".new"))
        atomic_compare_exchange_strong(&listings_at_first_shard, &(unsigned){0}, listings);
    return plain.open(io, root, name, flags);
}

static void open_volume(void)
{
    listings = listings_at_first_shard = held_reads = 0;
    bytes_read = 0;
    rig_must(&rig, !volume_open(&rig.options, &rig.volume, &rig.why));
}

static int make(uint64_t parent, unsigned number, mode_t type, struct stat *made)
{
    char name[FILES_NAME_MAX + 1];
    snprintf(name, sizeof name, "%0200u", number);
    return files_make(volume_files(rig.volume), parent, name,
                      &(struct files_new){.mode = type | 0700}, made);
}

static int look_up(unsigned number, struct stat *found)
{
    char name[FILES_NAME_MAX + 1];
    snprintf(name, sizeof name, "%0200u", number);
    return files_lookup(volume_files(rig.volume), FILES_ROOT, name, found);
}

static void write_little(uint64_t inode, uint64_t at)
{
    assert_int_equal(files_write(volume_files(rig.volume), inode, at, 5, "bytes"), 5);
}

/* Closed, with a database of about 2 MiB, and a folder of shards from each mount. */
static void prepare(const struct setup *setup)
{
    static const uint8_t stripe[32 * KIB]; /* the smallest, so that nothing is compacted */
    struct stat made;
    rig_create(&rig, setup, 1);
    plain = *rig.options.io;
    rig.options.io->list = count_list;
    rig.options.io->read = count_read;
    rig.options.io->open = count_open;
    rig.options.tick_ms = 100;
    for (unsigned folder = 0; folder < FOLDERS; folder++) {
        open_volume();
        for (unsigned name = folder; name < NAMES; name += FOLDERS)
            assert_ok(make(FILES_ROOT, name, S_IFREG, &made));
        assert_int_equal(
            files_write(volume_files(rig.volume), made.st_ino, 0, sizeof stripe, stripe),
            sizeof stripe);
        rig_must(&rig, (folder + 1 < FOLDERS || rig_heal(&rig)) && rig_close(&rig));
    }
}

static uint64_t heal_and_count_rebuilt(void)
{
    rig_must(&rig, rig_heal(&rig));
    struct status *status = rig_status(&rig);
    uint64_t rebuilt = status->repair.rebuilt_bytes;
    status_free(status);
    return rebuilt;
}

static void finish(void)
{
    rig_must(&rig, rig_close(&rig) && rig_check(&rig) && rig_destroy(&rig));
}

static void
a_clean_mount_lists_no_shard_and_compares_no_mirror_but_a_scrub_does(void **state UNUSED)
{
    prepare(&rig_msr4);
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    assert_int_equal(listings, 0);
    assert_in_range(bytes_read, 1, MIB);
    rig_must(&rig, !volume_scrub(rig.volume, &rig.why) && rig_heal(&rig));
    assert_true(listings >= 4 * FOLDERS && bytes_read > 3 * MIB);
    finish();
}

/* Takes `shard` one step further down. */
static int descend(void *context UNUSED, const char *name)
{
    if (!shard[0] && strncmp(name, "shards-", strlen("shards-")) != 0)
        return 0;
    snprintf(shard + strlen(shard), sizeof shard - strlen(shard), "%s%s", shard[0] ? "/" : "",
             name);
    return 1;
}

static void remove_a_shard(unsigned disk, bool with_its_folder)
{
    struct io *io = rig.options.io;
    int root = io->attach(io, sim_paths()[disk], &(struct io_place){0});
    shard[0] = '\0';
    for (int depth = 0; depth < 3; depth++)
        assert_int_equal(plain.list(io, root, depth ? shard : ".", descend, NULL), 1);
    assert_ok(io->remove(io, root, shard, false));
    *strrchr(shard, '/') = '\0';
    assert_ok(with_its_folder && io->remove(io, root, shard, true));
    io->close(io, root);
}

static void shards_that_were_removed_while_unmounted_are_found_by_their_folders(void **state UNUSED)
{
    prepare(&rig_msr4);
    remove_a_shard(1, false);
    remove_a_shard(2, true);
    open_volume();
    assert_true(heal_and_count_rebuilt() > 0);
    assert_int_equal(listings, 2);
    finish();
}

static void a_mirror_that_was_written_to_while_unmounted_is_mended(void **state UNUSED)
{
    prepare(&rig_msr4);
    struct io *io = rig.options.io;
    int file = -1;
    for (unsigned disk = 3; file < 0; disk--) {
        int root = io->attach(io, sim_paths()[disk], &(struct io_place){0});
        file = io->open(io, root, "meta.db", IO_WRITE);
        io->close(io, root);
    }
    assert_ok(io_write_all(io, file, "spoiled", 7, 100 * IO_ALIGN + 9));
    io->close(io, file);
    assert_false(rig_check(&rig));
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    finish();
}

static void a_rebuild_starts_before_the_audit_of_its_disk_ends(void **state UNUSED)
{
    prepare(&rig_msr4);
    rig.options.stride = 8;
    sim_swap(rig.sim, 0);
    open_volume();
    assert_true(heal_and_count_rebuilt() > 0);
    assert_in_range(listings_at_first_shard, 1, FOLDERS / 2);
    finish();
}

static void *look_up_cold(void *result)
{
    *(int *)result = look_up(NAMES / 2, &(struct stat){0});
    return NULL;
}

/* Its name is known to be free, so it is in the midst of its changes when it lacks a page. */
static void *make_cold(void *result)
{
    *(int *)result = make(FILES_ROOT, NAMES, S_IFREG, &(struct stat){0});
    return NULL;
}

static void goes_on_beside(void *(*cold_call)(void *))
{
    struct stat warm;
    pthread_t thread;
    int result = -1;
    rig.options.commit_ms = 600 * 1000;
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    assert_ok(make(FILES_ROOT, NAMES + 1, S_IFDIR, &warm) || make(warm.st_ino, 0, S_IFREG, &warm));
    rig_must(&rig, rig_close(&rig));
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    write_little(warm.st_ino, 0);
    assert_int_equal(look_up(NAMES, &(struct stat){0}), -ENOENT);
    assert_ok(files_stat(volume_files(rig.volume), FILES_ROOT, &(struct stat){0}));
    assert_ok(volume_commit(rig.volume) ||
              journal_tidy(rig.volume->journal)); /* drops what was read ahead */
    holding = true;
    assert_ok(pthread_create(&thread, NULL, cold_call, &result));
    for (unsigned waited = 0; !held_reads; waited++, usleep(1000))
        assert_true(waited < 30000);
    write_little(warm.st_ino, 5);
    assert_ok(files_stat(volume_files(rig.volume), warm.st_ino, &warm));
    assert_int_equal(warm.st_size, 10);
    status_free(rig_status(&rig));
    holding = false;
    assert_ok(pthread_join(thread, NULL) || result);
    finish();
}

static void calls_that_need_no_disk_go_on_while_another_waits_for_a_page(void **state UNUSED)
{
    prepare(&rig_msr4);
    goes_on_beside(look_up_cold);
    prepare(&rig_msr4);
    goes_on_beside(make_cold);
}

static bool count_name(void *context, const char *name UNUSED, const struct stat *status UNUSED,
                       uint64_t next UNUSED)
{
    ++*(unsigned *)context;
    return true;
}

static void a_cold_listing_needs_no_data_member(void **state UNUSED)
{
    unsigned names = 0;
    prepare(&rig_msr4_metadata);
    rig.options.hang_ms = 600 * 1000;
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    for (unsigned disk = 0; disk < 4; disk++)
        sim_set_state(rig.sim, disk, SIM_HUNG);
    assert_ok(files_list(volume_files(rig.volume), FILES_ROOT, 0, false, count_name, &names));
    assert_int_equal(names, NAMES + 2);
    rig_return(&rig, 0xf);
    finish();
}

static void an_idle_volume_reads_nothing(void **state UNUSED)
{
    prepare(&rig_msr4_metadata);
    rig.options.tick_ms = 10;
    open_volume();
    rig_must(&rig, rig_heal(&rig));
    for (uint64_t before = UINT64_MAX, tries = 0; before != bytes_read; tries++) {
        assert_true(tries < 50);
        before = bytes_read;
        usleep(20 * 1000 * (unsigned)rig.options.tick_ms);
    }
    finish();
}

static int list_slowly(struct io *io, int root, const char *name, io_list_fn *visit, void *context)
{
    if (strcmp(name, ".") == 0)
        usleep(100 * 1000);
    return plain.list(io, root, name, visit, context);
}

static bool has_a_slow_member(void)
{
    struct status *status = rig_status(&rig);
    bool slow = false;
    for (size_t i = 0; i < status->member_count; i++)
        slow |= status->members[i].slow;
    status_free(status);
    return slow;
}

/* A repair would go around them, and read more. */
static void members_that_are_probed_in_full_do_not_seem_slow(void **state UNUSED)
{
    struct stat made;
    rig_create(&rig, &rig_msr6, 1);
    plain = *rig.options.io;
    rig.options.io->list = list_slowly;
    rig.options.tick_ms = 50;
    open_volume();
    for (unsigned commits = 0; commits < 100 || has_a_slow_member(); commits++) {
        assert_true(commits < 400);
        assert_ok(make(FILES_ROOT, commits, S_IFREG, &made));
        assert_ok(volume_commit(rig.volume));
        usleep(20 * 1000);
    }
    finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_mount_lists_no_shard_and_compares_no_mirror_but_a_scrub_does),
        cmocka_unit_test(shards_that_were_removed_while_unmounted_are_found_by_their_folders),
        cmocka_unit_test(a_mirror_that_was_written_to_while_unmounted_is_mended),
        cmocka_unit_test(a_rebuild_starts_before_the_audit_of_its_disk_ends),
        cmocka_unit_test(calls_that_need_no_disk_go_on_while_another_waits_for_a_page),
        cmocka_unit_test(a_cold_listing_needs_no_data_member),
        cmocka_unit_test(an_idle_volume_reads_nothing),
        cmocka_unit_test(members_that_are_probed_in_full_do_not_seem_slow),
    };
    return RUN_TESTS(tests, argc, argv);
}
