/* What users and programs hand to clrgc: directory lists, options, layouts and requests. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/control/layout.h"
#include "fs/control/message.h"
#include "fs/control/options.h"
#include "fs/control/paths.h"
#include "tests/support/testing.h"

static struct problem why;

static void assert_refused(int error, const char *words)
{
    assert_true(error < 0);
    if (!strstr(why.text, words))
        fail_msg("'%s' is not in '%s'", words, why.text);
}

static void assert_list(const char *list, const char *base, const char *expected)
{
    struct paths entries = {0};
    assert_int_equal(paths_parse_list(list, base, &entries, &why), 0);
    char *text = paths_format_list(&entries);
    assert_string_equal(text, expected);
    free(text);
    paths_free(&entries);
}

static void assert_list_refused(const char *list, const char *base, const char *words)
{
    struct paths entries = {0};
    assert_refused(paths_parse_list(list, base, &entries, &why), words);
    paths_free(&entries);
}

static void a_list_becomes_absolute_and_tidy(void **state UNUSED)
{
    assert_list("/a//b/:./c/.:../d:../../../e", "/x/y", "/a/b:/x/y/c:/x/d:/e");
    assert_list("a b,c:/", "/", "/a b,c:/");
    assert_list("/a:/a/:/b", "/", "/a:/b");
}

static void dot_dot_after_a_name_stays_for_it_may_be_a_symlink(void **state UNUSED)
{
    assert_list("link/../a", "/x", "/x/link/../a");
}

static void escapes_and_the_working_directory_are_literal(void **state UNUSED)
{
    assert_list("/a\\:b:c*", "/x:[1]", "/a\\:b:/x\\:\\[1]/c*");
    assert_true(paths_is_glob("/a/disk[12]"));
    assert_false(paths_is_glob("/a/\\*\\[1]"));
}

static void assert_source(const char *list, const char *expected)
{
    struct paths entries = {0};
    assert_int_equal(paths_parse_list(list, "/", &entries, &why), 0);
    char *text = paths_format_source(&entries);
    assert_string_equal(text, expected);
    free(text);
    paths_free(&entries);
}

static void a_source_starts_with_a_colon_if_systemd_could_require_one_disk(void **state UNUSED)
{
    assert_source("/mnt/a/data:/mnt/b/data", ":/mnt/a/data:/mnt/b/data");
    assert_source("/mnt/a/data*:/mnt/ab/data", ":/mnt/a/data*:/mnt/ab/data");
    assert_source(":/mnt/a/:/mnt/b/", "/mnt/a:/mnt/b");
    assert_source("/mnt/*/data:/mnt/b", "/mnt/*/data:/mnt/b");
    assert_list_refused("::/a", "/", "empty");
}

static void a_bad_list_is_refused_with_the_reason(void **state UNUSED)
{
    char list[8 * IO_PATH_MAX] = "";
    assert_list_refused("/a::/b", "/", "empty");
    assert_list_refused("/a:", "/", "empty");
    assert_list_refused("a", "", "working directory");
    for (int i = 0; i <= VOLUME_MAX_PATHS; i++)
        sprintf(list + strlen(list), "%s/%d", i ? ":" : "", i);
    assert_list_refused(list, "/", "more than 128");
    memset(list, 'a', IO_PATH_MAX - 1);
    list[IO_PATH_MAX - 1] = '\0';
    assert_list_refused(list, "/", "at most 1023 bytes");
}

static void within_compares_whole_names(void **state UNUSED)
{
    assert_true(paths_within("/mnt/a", "/mnt") && paths_within("/mnt", "/mnt"));
    assert_true(paths_within("/mnt", "/"));
    assert_false(paths_within("/mnt2", "/mnt"));
}

static int parse(struct mount_options *options, const char *text, bool sloppy)
{
    options_default(options, true);
    return options_parse(options, text, sloppy, &why);
}

static void options_set_their_fields(void **state UNUSED)
{
    struct mount_options options;
    assert_int_equal(parse(&options,
                           "memory=1G,repair_rate=50m,hang_timeout=1500ms,spare_after=2h,noatime,"
                           "kernel=isal,hook=/a\\,b c,noautoreplace,nosuid,foreground",
                           false),
                     0);
    assert_int_equal(options.volume.memory, 1 << 30);
    assert_int_equal(options.volume.repair_rate, 50 << 20);
    assert_int_equal(options.volume.hang_ms, 1500);
    assert_int_equal(options.volume.spare_ms, 7200000);
    assert_int_equal(options.volume.kernel, CLRGC_KERNEL_ISAL);
    assert_string_equal(options.hook, "/a,b c");
    assert_false(options.volume.atime || options.volume.auto_replace || options.suid);
    assert_true(options.foreground && options.dev && options.allow_other);
}

static void the_last_option_wins_but_rescue_never_writes(void **state UNUSED)
{
    struct mount_options options;
    assert_int_equal(parse(&options, "ro,defaults,nofail,_netdev,user=a,x-systemd.a=b,,rw", 0), 0);
    assert_false(options.volume.read_only);
    assert_int_equal(parse(&options, "rescue,rw", false), 0);
    assert_true(options.volume.read_only);
}

static void a_bad_option_is_named_and_sloppy_forgives_only_unknown_ones(void **state UNUSED)
{
    static const char *const bad[] = {
        "memory=63M",     "memory",          "memory=-1G",       "memory=99999999999999999999",
        "memory=1.G",     "memory=9999999T", "hook=relative",    "hang_timeout=0",
        "spare_after=1y", "kernel=avx",      "repair_rate=5M/h", "autoreplace=maybe",
        "scrub_due=1e3",
    };
    struct mount_options options;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_refused(parse(&options, bad[i], true), bad[i]);
    assert_refused(parse(&options, "ro,memroy=1G", false),
                   "unknown option 'memroy=1G'; did you mean 'memory'?");
    assert_int_equal(parse(&options, "memroy=1G,ro", true), 0);
    assert_true(options.volume.read_only);
}

static void assert_reads_as(const char *typed, const char *meant)
{
    struct mount_options options;
    for (int round = 0; round < 2; round++) {
        assert_int_equal(parse(&options, round ? meant : typed, false), 0);
        char *list = options_format(&options, true);
        assert_string_equal(list, meant);
        free(list);
    }
}

static void options_are_read_as_people_type_them_and_printed_to_be_read_again(void **state UNUSED)
{
    assert_reads_as("defaults,nofail,user_id=0,relatime", "nofail");
    assert_reads_as("repair_rate=50MB", "repair_rate=50M");
    assert_reads_as("repair_rate=0.5 gib/s", "repair_rate=512M");
    assert_reads_as("repair_rate=0.0001", "repair_rate=1");
    assert_reads_as("memory=0.25GiB", "memory=256M");
    assert_reads_as("spare_after=10min,hang_timeout=1.5s", "hang_timeout=1500ms,spare_after=10m");
    assert_reads_as("scrub_due=14days,spare_after=0", "spare_after=0,scrub_due=2w");
    assert_reads_as("compress=ZSTD,autoreplace=off", "noautoreplace,compress=zstd:3");
    assert_reads_as("strictatime,nodev,ro,fsync=file", "ro,nodev,fsync=file,strictatime");
    assert_reads_as("strictatime,nostrictatime,hook=/a,hook=", "");
    assert_reads_as("hook=/a\\,b\\\\", "hook=/a\\,b\\\\");
}

static void assert_choice(struct clrgc_layout wish, size_t members, const char *name, bool noted)
{
    struct clrgc_layout layout;
    assert_int_equal(layout_choose(&wish, members, &layout, &why), 0);
    assert_string_equal(layout_name(&layout).text, name);
    assert_int_equal(why.text[0] != '\0', noted);
}

static void defaults_follow_the_number_of_members(void **state UNUSED)
{
    const struct clrgc_layout msr = {.family = CLRGC_MSR}, rgc = {.family = CLRGC_RGC};
    assert_choice(msr, 3, "msr (3,2,2)", false);
    assert_choice(msr, 4, "msr (4,2,3)", false);
    assert_choice(msr, 8, "msr (8,6,7)", false);
    assert_choice(msr, 9, "msr (9,6,7)", false);
    assert_choice(msr, 11, "msr (11,8,9)", false);
    assert_choice(msr, 12, "msr (12,8,10)", false);
    assert_choice(rgc, 12, "rgc (12,8,9)", false);
    assert_choice((struct clrgc_layout){CLRGC_MSR, 6, 0, 0}, 8, "msr (6,4,5)", false);
    assert_choice((struct clrgc_layout){CLRGC_MSR, 0, 0, 9}, 12, "msr (12,8,9)", false);
}

static void a_default_past_a_limit_gives_way_with_a_note(void **state UNUSED)
{
    assert_choice((struct clrgc_layout){.family = CLRGC_MSR}, 19, "msr (19,15,16)", true);
    for (size_t members = 3; members <= VOLUME_MAX_MEMBERS; members++) {
        struct clrgc_layout wish = {.family = CLRGC_MSR}, layout;
        assert_int_equal(layout_choose(&wish, members, &layout, &why), 0);
        assert_int_equal(volume_check_layout(&layout, members, &why), 0);
        assert_true(members == 3 || layout.d > layout.k);
    }
}

static void what_the_user_gave_is_never_changed(void **state UNUSED)
{
    struct clrgc_layout layout;
    assert_refused(layout_choose(&(struct clrgc_layout){CLRGC_MSR, 6, 4, 6}, 6, &layout, &why),
                   "-n 6 -k 4 -d 5");
    assert_refused(layout_choose(&(struct clrgc_layout){CLRGC_MSR, 8, 0, 0}, 6, &layout, &why),
                   "-n 6 -k 4 -d 5");
    assert_refused(layout_choose(&(struct clrgc_layout){CLRGC_RGC, 0, 0, 0}, 4, &layout, &why),
                   "no rgc layout fits 4");
}

static void a_request_survives_the_trip(void **state UNUSED)
{
    struct message_page page;
    struct message got, replace = {MESSAGE_REPLACE, "/a\n\xff", "/b"};
    struct message convert = {.verb = MESSAGE_CONVERT, .layout = {CLRGC_RGC, 12, 8, 9}};
    assert_int_equal(message_decode(page.bytes, message_encode(&replace, page.bytes), &got, &why),
                     0);
    assert_int_equal(got.verb, MESSAGE_REPLACE);
    assert_string_equal(got.path, replace.path);
    assert_string_equal(got.new_path, replace.new_path);
    assert_int_equal(message_decode(page.bytes, message_encode(&convert, page.bytes), &got, &why),
                     0);
    assert_memory_equal(&got.layout, &convert.layout, sizeof got.layout);
}

static void a_request_carries_an_id_and_force(void **state UNUSED)
{
    struct message_page page;
    struct message got, replace = {MESSAGE_REPLACE, "0123456789abcdef", .force = true};
    assert_int_equal(message_decode(page.bytes, message_encode(&replace, page.bytes), &got, &why),
                     0);
    assert_string_equal(got.path, replace.path);
    assert_true(got.force && !got.new_path);
}

#define DECODE(words) message_decode(words, sizeof(words), &(struct message){0}, &why)

static void a_bad_request_is_refused(void **state UNUSED)
{
    assert_refused(message_decode("status", 6, &(struct message){0}, &why), "cut short");
    assert_refused(DECODE("format"), "does not know");
    assert_refused(DECODE("add"), "number of arguments");
    assert_refused(DECODE("add\0disk"), "relative");
    assert_refused(DECODE("add\0abcdef0123456789"), "relative");
    assert_refused(DECODE("remove\0abcdef012345678"), "relative");
    assert_refused(DECODE("replace\0/a\0abcdef0123456789"), "relative");
    assert_refused(DECODE("add\0--force"), "number of arguments");
    assert_refused(DECODE("remove\0/a\0--force"), "number of arguments");
    assert_refused(DECODE("add\0/a\0/b\0/c\0/d\0/e\0/f"), "too many");
    assert_refused(DECODE("convert\0msr\0n\0k\0d"), "number");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_list_becomes_absolute_and_tidy),
        cmocka_unit_test(dot_dot_after_a_name_stays_for_it_may_be_a_symlink),
        cmocka_unit_test(escapes_and_the_working_directory_are_literal),
        cmocka_unit_test(a_source_starts_with_a_colon_if_systemd_could_require_one_disk),
        cmocka_unit_test(a_bad_list_is_refused_with_the_reason),
        cmocka_unit_test(within_compares_whole_names),
        cmocka_unit_test(options_set_their_fields),
        cmocka_unit_test(the_last_option_wins_but_rescue_never_writes),
        cmocka_unit_test(a_bad_option_is_named_and_sloppy_forgives_only_unknown_ones),
        cmocka_unit_test(options_are_read_as_people_type_them_and_printed_to_be_read_again),
        cmocka_unit_test(defaults_follow_the_number_of_members),
        cmocka_unit_test(a_default_past_a_limit_gives_way_with_a_note),
        cmocka_unit_test(what_the_user_gave_is_never_changed),
        cmocka_unit_test(a_request_survives_the_trip),
        cmocka_unit_test(a_request_carries_an_id_and_force),
        cmocka_unit_test(a_bad_request_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
