/* The guards of fs/files that the kernel hides from a mounted test, and the life of an inode. */
#include <ftw.h>
#include <stdio.h>
#include <unistd.h>

#include "fs/files/acl.h"
#include "fs/files/files.h"
#include "fs/files/lifetime.h"
#include "fs/files/references.h"
#include "fs/volume/private.h"
#include "meta/entry.h"
#include "tests/files/acl_bytes.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define MEMBERS 4

static char folder[32], members[MEMBERS][48];
static const char *const paths[MEMBERS] = {members[0], members[1], members[2], members[3]};
static struct volume *volume;
static struct stat status;

static int open_volume(void)
{
    struct problem why;
    struct volume_options options;
    volume_default_options(&options);
    options.io = io_posix();
    options.paths = paths;
    options.path_count = MEMBERS;
    return volume_open(&options, &volume, &why);
}

static int make_volume(void **state UNUSED)
{
    snprintf(folder, sizeof folder, "/tmp/clrgc-files.XXXXXX");
    assert_non_null(mkdtemp(folder));
    for (int i = 0; i < MEMBERS; i++) {
        snprintf(members[i], sizeof members[i], "%s/%d", folder, i);
        assert_ok(mkdir(members[i], 0700));
    }
    struct problem why;
    struct volume_blueprint blueprint = {
        .io = io_posix(), .paths = paths, .path_count = MEMBERS, .layout = {CLRGC_MSR, 4, 2, 3}};
    assert_ok(volume_create(&blueprint, &why));
    return open_volume();
}

static int remove_one(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)file;
    (void)kind;
    (void)place;
    return remove(path);
}

static int destroy_volume(void **state UNUSED)
{
    return volume_close(volume) || nftw(folder, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static int try_make(uint64_t parent, const char *name, mode_t mode)
{
    return files_make(volume_files(volume), parent, name, &(struct files_new){.mode = mode},
                      &status);
}

static uint64_t make(uint64_t parent, const char *name, mode_t mode)
{
    assert_ok(try_make(parent, name, mode));
    return status.st_ino;
}

static void an_unlinked_inode_goes_with_its_last_reference(void **state UNUSED)
{
    uint64_t file = make(FILES_ROOT, "file", S_IFREG);
    /* More extents than one access may drop. */
    for (uint64_t i = 0; i < 3000; i++)
        assert_int_equal(files_write(volume_files(volume), file, 2 * i, 1, "x"), 1);
    assert_ok(files_setxattr(volume_files(volume), file, "user.a", "x", 1, 0));
    assert_ok(files_lookup(volume_files(volume), FILES_ROOT, "file", &status));
    assert_ok(files_unlink(volume_files(volume), FILES_ROOT, "file"));
    files_forget(volume_files(volume), file, 1);
    assert_ok(lifetime_reap(volume->files));
    assert_ok(files_stat(volume_files(volume), file, &status));
    assert_int_equal(status.st_size, 5999);
    assert_int_equal(files_link(volume_files(volume), file, FILES_ROOT, "back", &status), -ENOENT);

    files_forget(volume_files(volume), file, 1);
    assert_int_equal(files_stat(volume_files(volume), file, &status), -ENOENT);
    assert_int_equal(files_getxattr(volume_files(volume), file, "user.a", NULL, 0), -ENODATA);
}

static void an_inode_with_no_reference_goes_with_its_last_name(void **state UNUSED)
{
    uint64_t replaced = make(FILES_ROOT, "replaced", S_IFREG);
    uint64_t moved = make(FILES_ROOT, "moved", S_IFREG);
    files_forget(volume_files(volume), replaced, 1);
    files_forget(volume_files(volume), moved, 1);
    assert_ok(files_rename(volume_files(volume), FILES_ROOT, "moved", FILES_ROOT, "replaced", 0));
    assert_int_equal(files_stat(volume_files(volume), replaced, &status), -ENOENT);
    assert_ok(files_unlink(volume_files(volume), FILES_ROOT, "replaced"));
    assert_int_equal(files_stat(volume_files(volume), moved, &status), -ENOENT);
}

static void
inodes_left_unlinked_go_at_the_next_open_and_their_numbers_never_return(void **state UNUSED)
{
    uint64_t directory = make(FILES_ROOT, "directory", S_IFDIR);
    uint64_t file = make(FILES_ROOT, "file", S_IFREG);
    assert_ok(files_rmdir(volume_files(volume), FILES_ROOT, "directory"));
    assert_ok(files_unlink(volume_files(volume), FILES_ROOT, "file"));
    assert_int_equal(try_make(directory, "child", S_IFREG), -ENOENT);
    assert_ok(volume_close(volume) || open_volume() || lifetime_reap(volume->files));
    assert_int_equal(files_stat(volume_files(volume), directory, &status), -ENOENT);
    assert_int_equal(files_stat(volume_files(volume), file, &status), -ENOENT);
    assert_true(make(FILES_ROOT, "file", S_IFREG) > file);
}

static bool take_three(void *context, const char *name, const struct stat *entry, uint64_t next)
{
    (void)name;
    (void)entry;
    (void)next;
    return ++*(int *)context <= 3;
}

static void a_listing_refers_only_to_the_entries_that_were_taken(void **state UNUSED)
{
    uint64_t taken = make(FILES_ROOT, "taken", S_IFREG), left = make(FILES_ROOT, "left", S_IFREG);
    assert_ok(files_list(volume_files(volume), FILES_ROOT, 0, true, take_three, &(int){0}));
    assert_ok(files_unlink(volume_files(volume), FILES_ROOT, "taken") ||
              files_unlink(volume_files(volume), FILES_ROOT, "left"));
    files_forget(volume_files(volume), taken, 1);
    files_forget(volume_files(volume), left, 1);
    assert_ok(files_stat(volume_files(volume), taken, &status));
    assert_int_equal(files_stat(volume_files(volume), left, &status), -ENOENT);
}

static void what_would_break_the_tree_is_refused_and_the_volume_goes_on(void **state UNUSED)
{
    uint64_t top = make(FILES_ROOT, "top", S_IFDIR), inner = make(top, "inner", S_IFDIR);
    uint64_t file = make(inner, "file", S_IFREG);
    const char *const names[] = {"", ".", "..", "a/b"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_int_equal(try_make(top, names[i], S_IFREG), -EINVAL);
    assert_int_equal(try_make(top, "typeless", 0644), -EINVAL);
    assert_int_equal(try_make(top, "inner", S_IFREG), -EEXIST);
    assert_int_equal(try_make(file, "child", S_IFREG), -ENOTDIR);
    assert_int_equal(files_link(volume_files(volume), inner, FILES_ROOT, "twice", &status), -EPERM);
    assert_int_equal(files_unlink(volume_files(volume), top, "inner"), -EISDIR);
    assert_int_equal(files_rmdir(volume_files(volume), inner, "file"), -ENOTDIR);
    assert_int_equal(files_rename(volume_files(volume), FILES_ROOT, "top", inner, "loop", 0),
                     -EINVAL);
    assert_int_equal(
        files_rename(volume_files(volume), inner, "file", FILES_ROOT, "top", RENAME_EXCHANGE),
        -EINVAL);
    assert_int_equal(files_rename(volume_files(volume), top, "inner", FILES_ROOT, "top", 0),
                     -ENOTEMPTY);
    assert_int_equal(files_rename(volume_files(volume), inner, "file", top, "x", RENAME_WHITEOUT),
                     -EINVAL);

    assert_ok(files_lookup(volume_files(volume), inner, "..", &status));
    assert_int_equal(status.st_ino, top);
    assert_ok(files_rename(volume_files(volume), inner, "file", top, "file", 0) ||
              volume_commit(volume));
}

static void a_path_is_found_from_an_inode_and_a_cycle_is_an_error(void **state UNUSED)
{
    uint64_t top = make(FILES_ROOT, "top", S_IFDIR), inner = make(top, "\xff\n", S_IFDIR);
    uint64_t file = make(inner, "file", S_IFREG);
    struct meta *meta;
    char *path = NULL, *none;
    assert_ok(journal_begin(volume->journal, ACCESS_CHANGE, &meta));
    int found = entry_path(meta, file, &path);
    int damaged = entry_delete(meta, FILES_ROOT, "top") || entry_insert(meta, inner, "top", top);
    int in_cycle = entry_path(meta, file, &none);
    assert_ok(journal_end(volume->journal, 0) || found || damaged);
    assert_string_equal(path, "/top/\xff\n/file");
    assert_int_equal(in_cycle, -EIO);
    free(path);
}

static void a_file_takes_65000_names(void **state UNUSED)
{
    uint64_t file = make(FILES_ROOT, "file", S_IFREG);
    for (int links = 2; links <= FILES_LINK_MAX + 1; links++) {
        char name[16];
        snprintf(name, sizeof name, "%d", links);
        assert_int_equal(files_link(volume_files(volume), file, FILES_ROOT, name, &status),
                         links > FILES_LINK_MAX ? -EMLINK : 0);
    }
    assert_int_equal(status.st_nlink, FILES_LINK_MAX);
}

static int set_numbered(uint64_t file, int number, size_t size)
{
    static const uint8_t value[64 << 10];
    char name[32];
    snprintf(name, sizeof name, "user.%026d", number);
    return files_setxattr(volume_files(volume), file, name, value, size, 0);
}

static void attributes_stop_at_their_limits(void **state UNUSED)
{
    uint64_t file = make(FILES_ROOT, "file", S_IFREG);
    const int count = FILES_XATTR_NAMES_MAX / 32, large = FILES_XATTR_BYTES_MAX >> 16;
    for (int i = 0; i < count; i++)
        assert_ok(set_numbered(file, i, i < large ? 64 << 10 : 0));
    assert_int_equal(set_numbered(file, count, 0), -ENOSPC);
    assert_int_equal(set_numbered(file, large, 1), -ENOSPC);
    assert_ok(set_numbered(file, 0, 64 << 10));
    assert_int_equal(files_listxattr(volume_files(volume), file, true, NULL, 0), 64 << 10);
    assert_int_equal(files_setxattr(volume_files(volume), file, "user.", "", 0, 0), -EINVAL);
    assert_int_equal(files_setxattr(volume_files(volume), file, "system.other", "", 0, 0),
                     -EOPNOTSUPP);
    assert_ok(files_unlink(volume_files(volume), FILES_ROOT, "file"));
}

/* `tags` ends with 0. */
static int summarize(const int *tags, size_t cut)
{
    struct acl_bytes acl = {0};
    struct acl_summary summary;
    for (uint32_t i = 0; tags[i]; i++)
        acl_bytes_add(&acl, tags[i], ACL_READ, i);
    return acl_summarize(acl.bytes, acl.size - cut, &summary);
}

static void a_malformed_acl_is_refused(void **state UNUSED)
{
    const int sound[] = {ACL_USER_OBJ, ACL_USER, ACL_USER, ACL_GROUP_OBJ, ACL_MASK, ACL_OTHER, 0};
    assert_ok(summarize(sound, 0));
    for (size_t cut = 1; cut <= 4 + 6 * 8; cut++)
        assert_int_equal(summarize(sound, cut), -EINVAL);
    const int malformed[][6] = {
        {ACL_USER_OBJ, ACL_USER, ACL_GROUP_OBJ, ACL_OTHER},
        {ACL_USER_OBJ, ACL_USER_OBJ, ACL_GROUP_OBJ, ACL_OTHER},
        {ACL_USER_OBJ, ACL_GROUP_OBJ, ACL_USER, ACL_MASK, ACL_OTHER},
        {ACL_USER_OBJ, ACL_GROUP_OBJ, ACL_OTHER, 2 * ACL_OTHER},
        {ACL_USER_OBJ | ACL_GROUP_OBJ, ACL_OTHER},
    };
    for (size_t i = 0; i < sizeof malformed / sizeof *malformed; i++)
        assert_int_equal(summarize(malformed[i], 0), -EINVAL);
}

static void references_agree_with_an_array_as_the_table_grows_and_shrinks(void **state UNUSED)
{
    enum {
        INODES = 20000
    };
    static uint64_t numbers[INODES];
    static unsigned counts[INODES];
    uint64_t seed = 1;
    seed_fill(&seed, (uint8_t *)numbers, sizeof numbers);
    struct references *references = must_have(references_new());
    for (int step = 0; step < 40 * INODES; step++) {
        size_t i = seed_below(&seed, INODES);
        bool growing = step / (10 * INODES) % 2 == 0, unlinked = i % 2;
        assert_int_equal(references_held(references, numbers[i]), counts[i] > 0);
        if (growing && seed_below(&seed, 3)) {
            assert_ok(references_reserve(references));
            references_take(references, numbers[i]);
            if (counts[i]++ == 0 && unlinked)
                references_mark_unlinked(references, numbers[i]);
        } else {
            bool last = counts[i] == 1 || counts[i] == 2;
            assert_int_equal(references_drop(references, numbers[i], 2), last && unlinked);
            counts[i] -= counts[i] < 2 ? counts[i] : 2;
        }
    }
    references_free(references);
}

#define ON_VOLUME(name) cmocka_unit_test_setup_teardown(name, make_volume, destroy_volume)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_VOLUME(an_unlinked_inode_goes_with_its_last_reference),
        ON_VOLUME(an_inode_with_no_reference_goes_with_its_last_name),
        ON_VOLUME(inodes_left_unlinked_go_at_the_next_open_and_their_numbers_never_return),
        ON_VOLUME(a_listing_refers_only_to_the_entries_that_were_taken),
        ON_VOLUME(what_would_break_the_tree_is_refused_and_the_volume_goes_on),
        ON_VOLUME(a_path_is_found_from_an_inode_and_a_cycle_is_an_error),
        ON_VOLUME(a_file_takes_65000_names),
        ON_VOLUME(attributes_stop_at_their_limits),
        cmocka_unit_test(a_malformed_acl_is_refused),
        cmocka_unit_test(references_agree_with_an_array_as_the_table_grows_and_shrinks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
