/* Snapshots on simulated disks: their space, differences, limits, and rollbacks that are cut short.
 */
#include <fcntl.h>
#include <stdio.h>

#include "fs/volume/check.h"
#include "fs/volume/private.h"
#include "tests/faults/observe.h"
#include "tests/faults/plain.h"
#include "tests/support/seed.h"

#define FILES volume_files(rig.volume)
#define LIVE_BYTES "SELECT total(live) FROM stripe"

static char undo[FILES_NAME_MAX + 1];

static uint64_t make_in(uint64_t parent, const char *name, mode_t mode, const char *target)
{
    struct stat made;
    assert_ok(files_make(FILES, parent, name,
                         &(struct files_new){.mode = mode | 0700, .target = target}, &made));
    files_forget(FILES, made.st_ino, 1);
    return made.st_ino;
}

/* 0 if there is none. */
static uint64_t find_in(uint64_t parent, const char *name)
{
    struct stat found;
    int error = files_lookup(FILES, parent, name, &found);
    if (error == -ENOENT)
        return 0;
    assert_ok(error);
    files_forget(FILES, found.st_ino, 1);
    return found.st_ino;
}

static struct snapshot_totals totals(void)
{
    struct snapshot_totals found;
    assert_ok(snapshots_totals(FILES, &found));
    return found;
}

static void frees_what_it_says(const struct setup *setup)
{
    unsigned freeing = 0;
    rig_create(&rig, setup, rig_seed());
    rig_must(&rig, rig_open(&rig));
    for (size_t round = 0; round < 4 + rig_share(40); round++) {
        struct snapshot_info before[SNAPSHOTS], after = {0};
        rig_must(&rig, rig_work(&rig, 12) && rig_step(&rig, STEP_CLONE) &&
                           rig_step(&rig, STEP_SNAPSHOT) && rig_work(&rig, 6));
        plain_settle();
        size_t count = 0, gone = 0;
        while (count < SNAPSHOTS &&
               !snapshots_next(FILES, count ? before[count - 1].id : 0, &before[count]))
            count++;
        if (!count)
            continue;
        /* With the compactor at work, some bytes are live in two stripes for a moment. */
        healing_ask_to_stop(rig.volume->healing);
        healing_stop(rig.volume->healing);
        uint64_t live = plain_ask(LIVE_BYTES);
        rig_must(&rig, rig_step(&rig, STEP_DELETE_SNAPSHOT));
        while (snapshots_finish_some(FILES))
            continue;
        assert_ok(volume_sync(rig.volume));
        while (!snapshots_next(FILES, after.id, &after) && after.id == before[gone].id)
            gone++;
        assert_int_equal(live - plain_ask(LIVE_BYTES), before[gone].own_bytes);
        freeing += before[gone].own_bytes != 0;
        rig_must(&rig, rig_close(&rig) && rig_check(&rig) && rig_open(&rig));
    }
    assert_true(freeing > 0);
    plain_finish();
}

static void deleting_a_snapshot_frees_just_what_its_list_says(void **state UNUSED)
{
    frees_what_it_says(&rig_msr4_snapshots);
    frees_what_it_says(&rig_msr6_compressed);
}

static int note_change(void *text, char kind, const char *path, const char *old_path)
{
    problem_append(text, "%c%s%s;", kind, old_path ? old_path : "", path);
    return 0;
}

static void expect_diff(const char *from, const char *to, const char *wanted)
{
    struct problem text = {""};
    struct diff_place place = {0};
    int result;
    while ((result = snapshots_diff(FILES, from, to, &place, note_change, &text)) > 0)
        continue;
    assert_ok(result);
    assert_string_equal(text.text, wanted);
}

static void
a_diff_names_each_change_once_in_either_direction_and_across_a_rollback(void **state UNUSED)
{
    plain_create(&rig_msr4);
    plain_open();
    uint64_t folder = make_in(FILES_ROOT, "folder", S_IFDIR, NULL), written = plain_make("written"),
             tagged = plain_make("tagged");
    uint64_t linked = plain_make("linked"), untouched = plain_make("untouched");
    plain_make("gone");
    plain_make("moved");
    make_in(folder, "stays", S_IFLNK, "target");
    assert_ok(snapshots_create(FILES, "old"));
    expect_diff("old", NULL, "");

    assert_ok(files_unlink(FILES, FILES_ROOT, "gone"));
    make_in(make_in(FILES_ROOT, "new", S_IFDIR, NULL), "inner", S_IFREG, NULL);
    assert_ok(files_link(FILES, linked, FILES_ROOT, "second", &(struct stat){0}));
    assert_ok(files_rename(FILES, FILES_ROOT, "folder", FILES_ROOT, "other", 0));
    assert_ok(files_rename(FILES, FILES_ROOT, "moved", folder, "here", 0));
    plain_write(written, 0, (const uint8_t *)"x", 1);
    assert_ok(files_setxattr(FILES, tagged, "user.a", "b", 1, 0));
    plain_make("fleeting");
    assert_ok(files_unlink(FILES, FILES_ROOT, "fleeting"));
    plain_expect(untouched, NULL, 0);
    static const char there[] = "M/;-/gone;R/folder/other;+/new;+/second;M/other;R/moved/other/"
                                "here;M/written;M/tagged;+/new/inner;";
    static const char back[] = "M/;-/new;-/second;R/other/folder;+/gone;R/other/here/moved;M/"
                               "folder;M/written;M/tagged;-/new/inner;";
    expect_diff("old", NULL, there);
    assert_ok(snapshots_create(FILES, "new"));
    expect_diff("old", "new", there);
    expect_diff("new", "old", back);
    expect_diff("new", "new", "");

    assert_ok(snapshots_rollback(FILES, "old", NULL, undo));
    expect_diff("old", NULL, "");
    expect_diff("new", undo, "");
    assert_ok(snapshots_delete(FILES, "old"));
    assert_ok(snapshots_delete(FILES, undo));
    plain_settle();
    expect_diff("new", NULL, back);
    assert_ok(snapshots_rollback(FILES, "new", NULL, undo));
    assert_int_equal(find_in(FILES_ROOT, "gone"), 0);
    assert_int_equal(plain_ask("SELECT count(*) FROM inode"), 10);
    plain_finish();
}

static void nothing_in_a_snapshot_can_be_changed(void **state UNUSED)
{
    struct stat status = {0};
    plain_create(&rig_msr4);
    plain_open();
    uint64_t live = plain_make("file");
    plain_write(live, 0, (const uint8_t *)"text", 4);
    assert_ok(snapshots_create(FILES, "s"));
    assert_int_equal(find_in(FILES_ROOT, FILES_SNAPSHOTS_NAME), FILES_SNAPSHOTS);
    uint64_t root = find_in(FILES_SNAPSHOTS, "s"), file = find_in(root, "file");
    assert_int_equal(find_in(root, ".."), FILES_SNAPSHOTS);
    assert_int_equal(find_in(FILES_SNAPSHOTS, ".."), FILES_ROOT);
    assert_int_equal(find_in(root, FILES_SNAPSHOTS_NAME), 0);
    const struct files_new folder = {.mode = S_IFDIR};
    const int64_t results[] = {
        files_write(FILES, file, 0, 1, "x"),
        files_write_back(FILES, file, 0, 1, "x"),
        files_truncate(FILES, file, 0),
        files_allocate(FILES, file, 0, 0, 9),
        files_clone(FILES, live, 0, file, 0, 1),
        files_setattr(FILES, file, FILES_SET_MODE, &status),
        files_setattr(FILES, FILES_SNAPSHOTS, FILES_SET_MODE, &status),
        files_setxattr(FILES, file, "user.a", "", 0, 0),
        files_removexattr(FILES, file, "user.a"),
        files_make(FILES, root, "new", &folder, &status),
        files_make(FILES, FILES_SNAPSHOTS, "new", &folder, &status),
        files_link(FILES, live, root, "new", &status),
        files_unlink(FILES, root, "file"),
        files_rmdir(FILES, FILES_SNAPSHOTS, "s"),
        files_rmdir(FILES, FILES_ROOT, FILES_SNAPSHOTS_NAME),
        files_rename(FILES, root, "file", FILES_ROOT, "new", 0),
        files_rename(FILES, FILES_ROOT, "file", root, "new", 0),
        files_rename(FILES, FILES_ROOT, "file", FILES_ROOT, FILES_SNAPSHOTS_NAME, 0),
        files_rename(FILES, FILES_ROOT, FILES_SNAPSHOTS_NAME, FILES_ROOT, "new", 0),
    };
    for (size_t i = 0; i < COUNT(results); i++)
        if (results[i] != -EROFS)
            fail_msg("call %zu gives %jd", i, (intmax_t)results[i]);
    assert_int_equal(files_link(FILES, file, FILES_ROOT, "new", &status), -EXDEV);
    assert_int_equal(files_make(FILES, FILES_ROOT, FILES_SNAPSHOTS_NAME, &folder, &status),
                     -EEXIST);
    plain_expect(file, (const uint8_t *)"text", 4);
    assert_ok(snapshots_delete(FILES, "s"));
    assert_int_equal(files_stat(FILES, file, &status), -ENOENT);
    plain_finish();
}

static void names_and_numbers_have_their_limits(void **state UNUSED)
{
    char name[FILES_NAME_MAX + 2] = "";
    plain_create(&rig_msr4);
    plain_open();
    static const char *const bad[] = {"", ".", "..", "a/b"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_int_equal(snapshots_create(FILES, bad[i]), -EINVAL);
    memset(name, '\xff', FILES_NAME_MAX + 1);
    assert_int_equal(snapshots_create(FILES, name), -ENAMETOOLONG);
    assert_ok(snapshots_create(FILES, name + 1));
    assert_int_equal(snapshots_create(FILES, name + 1), -EEXIST);
    assert_int_equal(snapshots_delete(FILES, "none"), -ENOENT);
    assert_int_equal(snapshots_rollback(FILES, "none", NULL, undo), -ENOENT);
    for (unsigned i = 1; i < SNAPSHOTS_MAX; i++) {
        snprintf(name, sizeof name, "%u", i);
        assert_ok(snapshots_create(FILES, name));
    }
    assert_int_equal(snapshots_create(FILES, "more"), -EMLINK);
    assert_int_equal(snapshots_rollback(FILES, "1", NULL, undo), -EMLINK);
    assert_string_equal(undo, "");
    assert_ok(snapshots_delete(FILES, "2"));
    assert_ok(snapshots_rollback(FILES, "1", NULL, undo));
    plain_finish();
}

static void make_crowd(const char *prefix, unsigned count, size_t target_bytes)
{
    static char target[FILES_TARGET_MAX + 1];
    memset(target, 0, sizeof target);
    memset(target, 'x', target_bytes);
    for (unsigned i = 0; i < count; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s%u", prefix, i);
        uint64_t inode = make_in(FILES_ROOT, name, target_bytes ? S_IFLNK : S_IFREG, target);
        if (!target_bytes)
            plain_write(inode, 0, (const uint8_t *)name, strlen(name));
    }
}

static void remove_crowd(const char *prefix, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s%u", prefix, i);
        assert_ok(files_unlink(FILES, FILES_ROOT, name));
    }
}

static bool expect_named(void *context, const char *name, const struct stat *status, uint64_t next)
{
    (void)status, (void)next;
    *(unsigned *)context += name[0] == 'o' ? 1 : name[0] == '.' ? 0 : 1000000;
    return true;
}

static void expect_old_crowd(unsigned count)
{
    unsigned listed = 0;
    assert_ok(files_list(FILES, FILES_ROOT, 0, false, expect_named, &listed));
    assert_int_equal(listed, count);
    for (unsigned i = 0; i < count; i += 7) {
        char name[32];
        snprintf(name, sizeof name, "old%u", i);
        plain_expect(plain_find(name), (const uint8_t *)name, strlen(name));
    }
}

struct cut_short {
    pthread_mutex_t lock;
    uint64_t syncs;
    size_t count;
    struct sim *images[64];
};

static void cut_after_each_commit(void *context)
{
    struct cut_short *cuts = context;
    pthread_mutex_lock(&cuts->lock);
    uint64_t syncs = sim_syncs(rig.sim, SIM_SYNC_LOG) / 3;
    if (syncs != cuts->syncs && cuts->count < COUNT(cuts->images))
        cuts->images[cuts->count++] = sim_kill(rig.sim);
    cuts->syncs = syncs;
    pthread_mutex_unlock(&cuts->lock);
}

static void a_long_rollback_shows_its_end_at_once_and_goes_on_after_a_crash(void **state UNUSED)
{
    const unsigned count = 3000;
    struct cut_short cuts = {.lock = PTHREAD_MUTEX_INITIALIZER};
    plain_create(&rig_msr4);
    plain_open();
    make_crowd("old", count, 0);
    assert_ok(snapshots_create(FILES, "s"));
    remove_crowd("old", count);
    make_crowd("new", count, 0);
    assert_ok(volume_sync(rig.volume));
    sim_watch(rig.sim, cut_after_each_commit, &cuts);
    assert_ok(snapshots_rollback(FILES, "s", NULL, undo));
    sim_watch(rig.sim, NULL, NULL);
    plain_finish();

    unsigned unfinished = 0;
    for (size_t i = 0; i < cuts.count; i++) {
        rig_adopt(&rig, &rig_msr4, cuts.images[i], history_new(1, 0), 1);
        rig.options.read_only = true;
        plain_open();
        if (!totals().rolling_back || unfinished == 3) {
            rig_must(&rig, rig_destroy(&rig));
            continue;
        }
        expect_old_crowd(count);
        rig_must(&rig, rig_close(&rig) && rig_check(&rig));
        rig.options.read_only = false;
        bool by_fsck = unfinished++ == 1;
        struct check_report report = {0};
        assert_ok(by_fsck ? check_volume(&rig.options, NULL, NULL, &report, &rig.why) : 0);
        assert_int_equal(report.left, 0);
        plain_open();
        assert_false(by_fsck && totals().rolling_back);
        plain_write(plain_find("old0"), 0, (const uint8_t *)"old0", 4);
        assert_false(totals().rolling_back);
        expect_old_crowd(count);
        assert_int_not_equal(find_in(find_in(FILES_SNAPSHOTS, undo), "new9"), 0);
        plain_finish();
    }
    assert_true(unfinished >= 2);
}

static void fill_up(const char *name)
{
    static uint8_t bytes[64 * KIB];
    uint64_t file = plain_make(name), at = 0;
    ssize_t done;
    while ((done = files_write(FILES, file, at, sizeof bytes, bytes)) > 0)
        at += (uint64_t)done;
    assert_int_equal(done, -ENOSPC);
}

static void a_rollback_with_no_room_ends_once_later_snapshots_are_deleted(void **state UNUSED)
{
    const unsigned count = 1000;
    plain_create(&rig_msr4);
    plain_open();
    make_crowd("old", count, 3000);
    assert_ok(snapshots_create(FILES, "s"));
    remove_crowd("old", count);
    assert_ok(journal_tidy(rig.volume->journal));
    fill_up("filler");
    assert_int_equal(snapshots_rollback(FILES, "s", NULL, undo), -ENOSPC);
    assert_int_equal(plain_find("filler"), 0);
    assert_int_not_equal(plain_find("old999"), 0);
    assert_int_equal(files_unlink(FILES, FILES_ROOT, "old0"), -ENOSPC);
    struct status *status = rig_status(&rig);
    assert_int_equal(status->state, STATUS_READ_ONLY);
    assert_non_null(strstr(status->reason, "rollback"));
    status_free(status);
    assert_int_equal(snapshots_delete(FILES, "s"), -EBUSY);

    assert_ok(snapshots_delete(FILES, undo));
    for (int waited = 0; totals().rolling_back && waited < 30000; waited++)
        clock_sleep(MILLISECOND);
    assert_ok(snapshots_delete(FILES, "s"));
    remove_crowd("old", count);
    plain_settle();
    assert_int_equal(plain_ask("SELECT count(*) FROM inode"), 1);
    plain_finish();
}

static void a_file_that_is_open_outlasts_the_rollback_that_deletes_it(void **state UNUSED)
{
    struct stat held, status;
    plain_create(&rig_msr4);
    plain_open();
    assert_ok(snapshots_create(FILES, "s"));
    plain_write(plain_make("open"), 0, (const uint8_t *)"text", 4);
    assert_ok(files_lookup(FILES, FILES_ROOT, "open", &held));
    assert_ok(snapshots_rollback(FILES, "s", NULL, undo));
    assert_int_equal(plain_find("open"), 0);
    plain_write(held.st_ino, 4, (const uint8_t *)" more", 5);
    plain_expect(held.st_ino, (const uint8_t *)"text more", 9);

    char first_undo[sizeof undo];
    memcpy(first_undo, undo, sizeof undo);
    assert_ok(snapshots_rollback(FILES, first_undo, NULL, undo));
    assert_int_equal(plain_find("open"), held.st_ino);
    plain_expect(held.st_ino, (const uint8_t *)"text", 4);
    assert_ok(snapshots_rollback(FILES, "s", NULL, undo));
    files_forget(FILES, held.st_ino, 1);
    assert_int_equal(files_stat(FILES, held.st_ino, &status), -ENOENT);
    plain_finish();
}

struct counter {
    uint64_t files[2];
    atomic_bool stop;
};

static void *count_up(void *context)
{
    struct counter *counter = context;
    for (uint64_t value = 1; !counter->stop; value++)
        for (size_t i = 0; i < COUNT(counter->files); i++)
            if (files_write(FILES, counter->files[i], 0, sizeof value, &value) != sizeof value)
                abort();
    return NULL;
}

static uint64_t count_in(uint64_t root, const char *name)
{
    uint64_t value = 0;
    assert_true(files_read(FILES, find_in(root, name), 0, sizeof value, &value, NULL, NULL) >= 0);
    return value;
}

static void a_snapshot_is_of_one_instant_beside_a_writer(void **state UNUSED)
{
    pthread_t writer;
    plain_create(&rig_msr6_compressed_by_file);
    plain_open();
    struct counter counter = {{plain_make("first"), plain_make("second")}};
    assert_ok(pthread_create(&writer, NULL, count_up, &counter));
    for (unsigned i = 0; i < 50; i++) {
        uint64_t before = count_in(FILES_ROOT, "second");
        assert_ok(snapshots_create(FILES, "s"));
        uint64_t root = find_in(FILES_SNAPSHOTS, "s"), first = count_in(root, "first"),
                 second = count_in(root, "second");
        assert_true(second >= before && first - second <= 1);
        assert_ok(snapshots_delete(FILES, "s"));
    }
    counter.stop = true;
    pthread_join(writer, NULL);
    plain_finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(deleting_a_snapshot_frees_just_what_its_list_says),
        cmocka_unit_test(a_diff_names_each_change_once_in_either_direction_and_across_a_rollback),
        cmocka_unit_test(nothing_in_a_snapshot_can_be_changed),
        cmocka_unit_test(names_and_numbers_have_their_limits),
        cmocka_unit_test(a_long_rollback_shows_its_end_at_once_and_goes_on_after_a_crash),
        cmocka_unit_test(a_rollback_with_no_room_ends_once_later_snapshots_are_deleted),
        cmocka_unit_test(a_file_that_is_open_outlasts_the_rollback_that_deletes_it),
        cmocka_unit_test(a_snapshot_is_of_one_instant_beside_a_writer),
    };
    return RUN_TESTS(tests, argc, argv);
}
