/*
 * calls DIRECTORY
 *
 * What programs expect of system calls, beyond the reach of the model test. Runs as root on a
 * mounted volume, each test in a new folder.
 */
#include <dirent.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define PAGE 4096
#define MIB ((off_t)1 << 20)
#define TIB ((off_t)1 << 40)

static const char *top;
static _Alignas(PAGE) uint8_t noise[2 * MIB], got[2 * MIB];
static const uint8_t zeros[PAGE];

static int enter_new_folder(void **state UNUSED)
{
    char name[] = "calls.XXXXXX";
    return chdir(top) || !mkdtemp(name) || chdir(name);
}

static int create(const char *name, int flags)
{
    int file = open(name, O_CREAT | O_RDWR | flags, 0644);
    assert_return_code(file, errno);
    return file;
}

static void touch(const char *name)
{
    assert_ok(close(create(name, 0)));
}

/* Asks the daemon, not the kernel's cache. */
static struct statx status_of(int file, const char *name)
{
    struct statx status;
    assert_ok(statx(file, name, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_STATX_FORCE_SYNC,
                    STATX_BASIC_STATS, &status));
    return status;
}

static void assert_holds(int file, off_t offset, const void *bytes, size_t length)
{
    assert_ok(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED));
    assert_int_equal(pread(file, got, length, offset), length);
    assert_true(memcmp(got, bytes, length) == 0);
}

static void assert_child_succeeds(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void a_name_is_any_bytes_up_to_255(void **state UNUSED)
{
    char name[NAME_MAX + 2] = {0};
    for (int i = 0; i < NAME_MAX; i++)
        name[i] = (char)(i + 1 == '/' ? 0xff : i + 1);
    touch(name);
    touch("'); DROP TABLE entry; --");
    touch("\xc3\xa9");
    assert_errno(access("e\xcc\x81", F_OK), ENOENT);

    struct dirent **entries;
    assert_int_equal(scandir(".", &entries, NULL, alphasort), 5);
    assert_string_equal(entries[0]->d_name, name);
    for (int i = 0; i < 5; i++)
        free(entries[i]);
    free(entries);

    name[NAME_MAX] = 'x';
    assert_errno(open(name, O_CREAT | O_RDWR, 0644), ENAMETOOLONG);
    assert_errno(rename("\xc3\xa9", name), ENAMETOOLONG);
    assert_int_equal(pathconf(".", _PC_NAME_MAX), NAME_MAX);
}

static void a_symlink_holds_up_to_4095_bytes(void **state UNUSED)
{
    char target[PATH_MAX + 1] = {0};
    memset(target, '\xfe', PATH_MAX);
    assert_errno(symlink(target, "link"), ENAMETOOLONG);
    assert_ok(symlink(target + 1, "link"));
    assert_int_equal(readlink("link", (char *)got, sizeof got), PATH_MAX - 1);
    assert_memory_equal(got, target, PATH_MAX - 1);
}

static void times_keep_nanoseconds_in_any_century(void **state UNUSED)
{
    const struct timespec times[] = {{-9000000000, 1}, {90000000000, 999999999}};
    touch("file");
    assert_ok(utimensat(AT_FDCWD, "file", times, 0));
    struct statx status = status_of(AT_FDCWD, "file");
    assert_int_equal(status.stx_atime.tv_sec, times[0].tv_sec);
    assert_int_equal(status.stx_atime.tv_nsec, times[0].tv_nsec);
    assert_int_equal(status.stx_mtime.tv_sec, times[1].tv_sec);
    assert_int_equal(status.stx_mtime.tv_nsec, times[1].tv_nsec);
}

static void assert_ctime_rose(int file, int64_t *last)
{
    struct statx_timestamp ctime = status_of(file, "").stx_ctime;
    int64_t now = ctime.tv_sec * 1000000000 + ctime.tv_nsec;
    assert_true(now > *last);
    *last = now;
}

static void every_change_raises_ctime(void **state UNUSED)
{
    int file = create("file", 0);
    int64_t last = 0;
    assert_ctime_rose(file, &last);
    assert_int_equal(write(file, "x", 1), 1);
    assert_ctime_rose(file, &last);
    assert_ok(fchmod(file, 0600));
    assert_ctime_rose(file, &last);
    assert_ok(fsetxattr(file, "user.a", "", 0, 0));
    assert_ctime_rose(file, &last);
    assert_ok(link("file", "link"));
    assert_ctime_rose(file, &last);
    assert_ok(rename("link", "moved"));
    assert_ctime_rose(file, &last);
    assert_ok(unlink("moved"));
    assert_ctime_rose(file, &last);
    assert_ok(close(file));
}

static void special_files_keep_their_kind_and_work(void **state UNUSED)
{
    assert_ok(mknod("block", S_IFBLK | 0600, makedev(4095, 1048575)));
    struct statx status = status_of(AT_FDCWD, "block");
    assert_true(S_ISBLK(status.stx_mode));
    assert_int_equal(status.stx_rdev_major, 4095);
    assert_int_equal(status.stx_rdev_minor, 1048575);

    assert_ok(mkfifo("fifo", 0600));
    int fifo = open("fifo", O_RDWR);
    assert_int_equal(write(fifo, "x", 1), 1);
    assert_int_equal(read(fifo, got, 2), 1);

    struct sockaddr_un address = {AF_UNIX, "socket"};
    int server = socket(AF_UNIX, SOCK_DGRAM, 0), client = socket(AF_UNIX, SOCK_DGRAM, 0);
    assert_ok(bind(server, (struct sockaddr *)&address, sizeof address));
    assert_int_equal(sendto(client, "x", 1, 0, (struct sockaddr *)&address, sizeof address), 1);
    assert_int_equal(recv(server, got, 2, 0), 1);
    assert_ok(close(fifo) || close(server) || close(client));
}

static void an_unlinked_file_lives_while_it_is_open(void **state UNUSED)
{
    int file = create("file", 0);
    assert_int_equal(write(file, noise, MIB), MIB);
    uint64_t number = status_of(file, "").stx_ino;
    assert_ok(unlink("file"));
    touch("file");
    assert_int_equal(write(file, noise + MIB, MIB), MIB);
    assert_ok(fsync(file));
    assert_holds(file, 0, noise, 2 * MIB);
    assert_int_equal(status_of(file, "").stx_nlink, 0);
    assert_int_not_equal(status_of(AT_FDCWD, "file").stx_ino, number);
    assert_ok(close(file));
}

enum {
    NAMES = 1500
};

static const char *numbered(const char *kind, int number)
{
    static char names[2][32];
    static unsigned turn;
    char *name = names[turn++ % 2];
    snprintf(name, sizeof *names, "%s%d", kind, number);
    return name;
}

static void a_listing_shows_each_lasting_name_once_while_others_come_and_go(void **state UNUSED)
{
    for (int i = 0; i < NAMES; i++)
        touch(numbered(i % 2 ? "gone" : "kept", i));
    int seen[NAMES] = {0}, turn = 0;
    DIR *listing = must_have(opendir("."));
    for (struct dirent *entry; (entry = readdir(listing));) {
        if (strncmp(entry->d_name, "kept", 4) != 0)
            continue;
        seen[strtol(entry->d_name + 4, NULL, 10)]++;
        /* Neither a rename there and back nor a replacement shows a name again. */
        assert_ok(rename(entry->d_name, "aside") || rename("aside", entry->d_name));
        assert_ok(rename(numbered("gone", NAMES - 1 - turn), numbered("kept", NAMES - 2 - turn)));
        touch(numbered("new", turn));
        turn += 2;
    }
    assert_ok(closedir(listing));
    for (int i = 0; i < NAMES; i += 2)
        assert_int_equal(seen[i], 1);
}

static void an_offset_stays_valid_when_the_entries_before_it_go(void **state UNUSED)
{
    for (int i = 0; i < NAMES; i++)
        touch(numbered("", i));
    DIR *listing = must_have(opendir("."));
    for (int i = 0; i < NAMES / 2; i++) {
        const char *name = ((struct dirent *)must_have(readdir(listing)))->d_name;
        assert_true(name[0] == '.' || unlink(name) == 0);
    }
    DIR *other = must_have(opendir("."));
    seekdir(other, telldir(listing));
    for (struct dirent *entry; (entry = readdir(listing));)
        assert_string_equal(((struct dirent *)must_have(readdir(other)))->d_name, entry->d_name);
    assert_null(readdir(other));
    assert_ok(closedir(listing) || closedir(other));
}

static ino_t listed_parent(const char *path)
{
    ino_t parent = 0;
    DIR *listing = must_have(opendir(path));
    for (struct dirent *entry; (entry = readdir(listing));)
        if (strcmp(entry->d_name, "..") == 0)
            parent = entry->d_ino;
    assert_ok(closedir(listing));
    return parent;
}

static void a_moved_directory_lists_its_new_parent(void **state UNUSED)
{
    assert_ok(mkdir("one", 0755) || mkdir("two", 0755) || mkdir("one/child", 0755));
    assert_int_equal(listed_parent("one/child"), status_of(AT_FDCWD, "one").stx_ino);
    assert_ok(rename("one/child", "two/child"));
    assert_int_equal(listed_parent("two/child"), status_of(AT_FDCWD, "two").stx_ino);
}

static void a_shared_mapping_is_one_with_the_file_and_with_other_processes(void **state UNUSED)
{
    int file = create("file", 0);
    assert_ok(ftruncate(file, MIB + 1));
    uint8_t *map = mmap(NULL, MIB + 1, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert_ptr_not_equal(map, MAP_FAILED);
    pid_t child = fork();
    if (child == 0) {
        memcpy(map, noise, MIB + 1);
        _exit(0);
    }
    assert_child_succeeds(child);
    assert_int_equal(pwrite(file, "xy", 2, PAGE - 1), 2);
    assert_memory_equal(map + PAGE - 1, "xy", 2);
    memcpy(map + PAGE - 1, noise + PAGE - 1, 2);
    assert_ok(msync(map, MIB + 1, MS_SYNC) || munmap(map, MIB + 1));
    assert_holds(file, 0, noise, MIB + 1);
    assert_int_equal(status_of(file, "").stx_size, MIB + 1);
    assert_ok(close(file));
}

static void locks_exclude_others_until_the_file_is_closed(void **state UNUSED)
{
    int holder = create("file", 0), other = create("file", 0);
    struct flock first = {.l_type = F_WRLCK, .l_len = 10};
    struct flock second = {.l_type = F_WRLCK, .l_start = 10, .l_len = 10};
    assert_ok(flock(holder, LOCK_EX) || fcntl(holder, F_SETLK, &first));
    assert_errno(flock(other, LOCK_SH | LOCK_NB), EWOULDBLOCK);
    assert_errno(fcntl(other, F_OFD_SETLK, &first), EAGAIN);
    assert_ok(fcntl(other, F_OFD_SETLK, &second));
    assert_ok(close(holder));
    assert_ok(flock(other, LOCK_SH | LOCK_NB) || fcntl(other, F_OFD_SETLK, &first));
    assert_ok(close(other));
}

static void appenders_never_overwrite_each_other(void **state UNUSED)
{
    enum {
        WRITERS = 4,
        RECORDS = 200,
        RECORD = 100
    };
    pid_t children[WRITERS];
    for (int writer = 0; writer < WRITERS; writer++) {
        int file = create("log", O_APPEND);
        children[writer] = fork();
        if (children[writer] == 0) {
            memset(got, writer, RECORD);
            for (int i = 0; i < RECORDS; i++)
                if (write(file, got, RECORD) != RECORD)
                    _exit(1);
            _exit(0);
        }
        assert_ok(close(file));
    }
    for (int writer = 0; writer < WRITERS; writer++)
        assert_child_succeeds(children[writer]);

    int file = create("log", O_DIRECT), counts[256] = {0};
    assert_int_equal(read(file, got, sizeof got), WRITERS * RECORDS * RECORD);
    for (size_t at = 0; at < (size_t)WRITERS * RECORDS * RECORD; at++)
        counts[got[at]] += got[at] == got[at - at % RECORD];
    for (int writer = 0; writer < WRITERS; writer++)
        assert_int_equal(counts[writer], RECORDS * RECORD);
    assert_ok(close(file));
}

static void direct_and_cached_io_see_each_other(void **state UNUSED)
{
    int cached = create("file", O_SYNC), direct = create("file", O_DIRECT);
    assert_int_equal(pwrite(cached, noise + MIB, MIB, 0), MIB);
    assert_holds(direct, 0, noise + MIB, MIB);
    assert_int_equal(pread(cached, got, MIB, 0), MIB);
    assert_int_equal(pwrite(direct, noise, 2 * MIB, 0), 2 * MIB);
    assert_int_equal(pread(cached, got, 2 * MIB, 0), 2 * MIB);
    assert_true(memcmp(got, noise, 2 * MIB) == 0);
    assert_ok(close(cached) || close(direct));
}

static void a_sparse_file_takes_only_its_data_and_shows_its_holes(void **state UNUSED)
{
    int file = create("file", 0);
    assert_int_equal(pwrite(file, noise, 3 * PAGE, TIB), 3 * PAGE);
    assert_ok(ftruncate(file, 2 * TIB));
    assert_ok(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, TIB + PAGE, PAGE));
    assert_int_equal(status_of(file, "").stx_blocks, 2 * PAGE / 512);
    assert_int_equal(lseek(file, 0, SEEK_HOLE), 0);
    assert_int_equal(lseek(file, 0, SEEK_DATA), TIB);
    assert_int_equal(lseek(file, TIB, SEEK_HOLE), TIB + PAGE);
    assert_int_equal(lseek(file, TIB + PAGE, SEEK_DATA), TIB + 2 * PAGE);
    assert_errno(lseek(file, TIB + 3 * PAGE, SEEK_DATA), ENXIO);
    assert_errno(lseek(file, 2 * TIB, SEEK_HOLE), ENXIO);
    assert_holds(file, TIB + PAGE, zeros, PAGE);
    assert_holds(file, TIB + 2 * PAGE, noise + 2 * PAGE, PAGE);
    assert_ok(close(file) || unlink("file"));
}

static void a_file_ends_at_the_largest_offset(void **state UNUSED)
{
    int file = create("file", O_DIRECT);
    assert_int_equal(pwrite(file, "x", 1, INT64_MAX - 1), 1);
    assert_int_equal(status_of(file, "").stx_size, INT64_MAX);
    assert_holds(file, INT64_MAX - 2, "\0x", 2);
    assert_ok(fcntl(file, F_SETFL, O_APPEND));
    assert_errno(write(file, "x", 1), EFBIG);
    assert_ok(close(file) || unlink("file"));
}

static void fallocate_refuses_what_it_cannot_do(void **state UNUSED)
{
    int file = create("file", 0);
    struct statvfs space;
    assert_ok(fstatvfs(file, &space) || fallocate(file, 0, 0, MIB));
    assert_errno(fallocate(file, 0, 0, 2 * (off_t)(space.f_blocks * space.f_frsize)), ENOSPC);
    assert_errno(fallocate(file, FALLOC_FL_COLLAPSE_RANGE, 0, PAGE), EOPNOTSUPP);
    assert_int_equal(status_of(file, "").stx_size, MIB);
    assert_ok(close(file));
}

static void an_attribute_holds_from_no_bytes_to_64_kib(void **state UNUSED)
{
    touch("file");
    assert_ok(setxattr("file", "user.empty", NULL, 0, 0));
    assert_ok(setxattr("file", "user.full", noise, XATTR_SIZE_MAX, 0));
    assert_errno(setxattr("file", "user.over", noise, XATTR_SIZE_MAX + 1, 0), E2BIG);
    assert_int_equal(getxattr("file", "user.empty", got, 1), 0);
    assert_errno(getxattr("file", "user.full", got, XATTR_SIZE_MAX - 1), ERANGE);
    assert_int_equal(getxattr("file", "user.full", got, XATTR_SIZE_MAX), XATTR_SIZE_MAX);
    assert_memory_equal(got, noise, XATTR_SIZE_MAX);
    assert_errno(listxattr("file", (char *)got, 5), ERANGE);
}

static void a_file_has_thousands_of_attributes(void **state UNUSED)
{
    char name[32];
    int file = create("file", 0);
    for (int i = 0; i < 2000; i++) {
        snprintf(name, sizeof name, "user.%04d", i);
        assert_ok(fsetxattr(file, name, noise + i, 500, XATTR_CREATE));
    }
    assert_int_equal(flistxattr(file, (char *)got, XATTR_LIST_MAX), 2000 * sizeof "user.0000");
    assert_int_equal(fgetxattr(file, name, got, 500), 500);
    assert_memory_equal(got, noise + 1999, 500);
    assert_ok(close(file) || unlink("file"));
}

static int give_name(int file, const char *name)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return linkat(AT_FDCWD, path, AT_FDCWD, name, AT_SYMLINK_FOLLOW);
}

static void a_file_can_be_made_first_and_named_later(void **state UNUSED)
{
    mode_t old = umask(027);
    int file = open(".", O_TMPFILE | O_RDWR, 0666),
        never = open(".", O_TMPFILE | O_RDWR | O_EXCL, 0666);
    umask(old);
    assert_return_code(file, errno);
    assert_int_equal(write(file, noise, MIB), MIB);
    assert_int_equal(status_of(file, "").stx_nlink, 0);
    assert_ok(give_name(file, "file") || close(file));
    assert_errno(give_name(never, "never"), ENOENT);
    assert_int_equal(status_of(AT_FDCWD, "file").stx_mode, S_IFREG | 0640);
    assert_int_equal(status_of(AT_FDCWD, "file").stx_nlink, 1);
    assert_holds(file = create("file", 0), 0, noise, MIB);
    assert_ok(close(file) || close(never));
}

static void a_rename_can_leave_a_whiteout(void **state UNUSED)
{
    touch("file");
    uint64_t inode = status_of(AT_FDCWD, "file").stx_ino;
    assert_ok(renameat2(AT_FDCWD, "file", AT_FDCWD, "moved", RENAME_WHITEOUT));
    struct statx left = status_of(AT_FDCWD, "file");
    assert_true(S_ISCHR(left.stx_mode) && !left.stx_rdev_major && !left.stx_rdev_minor);
    assert_errno(renameat2(AT_FDCWD, "moved", AT_FDCWD, "file", RENAME_WHITEOUT | RENAME_NOREPLACE),
                 EEXIST);
    assert_ok(renameat2(AT_FDCWD, "moved", AT_FDCWD, "file", RENAME_WHITEOUT));
    assert_int_equal(status_of(AT_FDCWD, "file").stx_ino, inode);
    assert_true(S_ISCHR(status_of(AT_FDCWD, "moved").stx_mode));
}

static void writing_back_a_store_undoes_no_later_time(void **state UNUSED)
{
    int file = create("file", 0);
    assert_int_equal(write(file, noise, PAGE), PAGE);
    uint8_t *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert_ptr_not_equal(page, MAP_FAILED);
    page[0] = 1;
    assert_ok(futimens(file, (struct timespec[]){{1000, 0}, {2000, 0}}) || fsync(file));
    assert_int_equal(status_of(file, "").stx_mtime.tv_sec, 2000);
    page[1] = 2;
    assert_ok(munmap(page, PAGE) || fsync(file));
    assert_true(status_of(file, "").stx_mtime.tv_sec > 2000);
    assert_ok(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED));
    assert_holds(file, 0, "\1\2", 2);
    assert_ok(close(file));
}

#define TEST(name) cmocka_unit_test_setup(name, enter_new_folder)

int main(int argc, char **argv)
{
    if (argc != 2 || argv[1][0] != '/') {
        fputs("usage: calls /DIRECTORY\n", stderr);
        return 2;
    }
    top = argv[1];
    seed_fill(&(uint64_t){1}, noise, sizeof noise);
    const struct CMUnitTest tests[] = {
        TEST(a_name_is_any_bytes_up_to_255),
        TEST(a_symlink_holds_up_to_4095_bytes),
        TEST(times_keep_nanoseconds_in_any_century),
        TEST(every_change_raises_ctime),
        TEST(special_files_keep_their_kind_and_work),
        TEST(an_unlinked_file_lives_while_it_is_open),
        TEST(a_listing_shows_each_lasting_name_once_while_others_come_and_go),
        TEST(an_offset_stays_valid_when_the_entries_before_it_go),
        TEST(a_moved_directory_lists_its_new_parent),
        TEST(a_shared_mapping_is_one_with_the_file_and_with_other_processes),
        TEST(locks_exclude_others_until_the_file_is_closed),
        TEST(appenders_never_overwrite_each_other),
        TEST(direct_and_cached_io_see_each_other),
        TEST(a_sparse_file_takes_only_its_data_and_shows_its_holes),
        TEST(a_file_ends_at_the_largest_offset),
        TEST(fallocate_refuses_what_it_cannot_do),
        TEST(an_attribute_holds_from_no_bytes_to_64_kib),
        TEST(a_file_has_thousands_of_attributes),
        TEST(a_file_can_be_made_first_and_named_later),
        TEST(a_rename_can_leave_a_whiteout),
        TEST(writing_back_a_store_undoes_no_later_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
