/* What the programs ask of the system: globs, its memory, and starting the hook. */
#include <argz.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/base/machine.h"
#include "fs/base/numbers.h"
#include "fs/control/events.h"
#include "fs/control/matches.h"
#include "tests/support/testing.h"

static char top[] = "/tmp/clrgc-system.XXXXXX";

static int make_tree(void **state UNUSED)
{
    if (!mkdtemp(top) || chdir(top))
        return -1;
    return system("mkdir -p a1/data a2/data a3 .a4/data 'b*/x:y' b1/x:y many && touch a5 &&"
                  "ln -s a1 a6 && ln -s none a7 && cd many && mkdir $(seq 200) 7/data 190/data");
}

static int remove_tree(void **state UNUSED)
{
    char command[64];
    snprintf(command, sizeof command, "rm -r %s", top);
    return system(command);
}

static void assert_as_glob(const char *pattern, const struct matches *found)
{
    glob_t expected = {0};
    glob(pattern, 0, NULL, &expected);
    assert_int_equal(argz_count(found->paths, found->length), expected.gl_pathc);
    const char *path = NULL;
    for (size_t i = 0; i < expected.gl_pathc; i++) {
        path = argz_next(found->paths, found->length, path);
        assert_string_equal(path, expected.gl_pathv[i]);
    }
    globfree(&expected);
}

static void patterns_match_what_glob_matches(void **state UNUSED)
{
    static const char *const tails[] = {"a*",     "*/data",      "a[12]/d?ta",
                                        "b\\*/*", "b?/x\\:y",    ".a*/data",
                                        "none*",  "a1/../a[!1]", "many/*/data"};
    char storage[COUNT(tails)][64];
    const char *patterns[COUNT(tails)];
    struct matches found[COUNT(tails)] = {0};
    for (size_t i = 0; i < COUNT(tails); i++) {
        snprintf(storage[i], sizeof storage[i], "%s/%s", top, tails[i]);
        patterns[i] = storage[i];
    }
    assert_int_equal(matches_find(patterns, COUNT(tails), 60000, found), 0);
    for (size_t i = 0; i < COUNT(tails); i++) {
        assert_as_glob(patterns[i], &found[i]);
        free(found[i].paths);
    }
}

static void an_event_reaches_the_hook_once_descriptors_are_free_again(void **state UNUSED)
{
    FILE *hook = fopen("hook", "w");
    assert_non_null(hook);
    fputs("#!/bin/sh\ntouch $CLRGC_EVENT\n", hook);
    assert_int_equal(fclose(hook) || chmod("hook", 0700), 0);
    struct events *events = events_new("/tank", "./hook");
    assert_int_equal(events_start(events), 0);

    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}), 0);
    events_post(events, &(struct event){.kind = EVENT_WRITES_RESUMED});
    clock_sleep(300 * MILLISECOND);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    events_free(events);
    assert_int_equal(access("writes-resumed", F_OK), 0);
}

static void the_lowest_limit_of_the_control_groups_counts(void **state UNUSED)
{
    assert_ok(
        system("mkdir -p groups/a/b/c groups/memory/x && cd groups &&"
               "echo max >a/b/c/memory.max && echo 9000 >a/b/memory.max &&"
               "echo 7000 >a/memory.max && echo 5000 >memory/x/memory.limit_in_bytes &&"
               "echo 0::/a/b/c >new && echo 0::/ >none && printf '3:cpu:/a\\n4:memory:/x' >old"));
    assert_int_equal(machine_group_limit("groups/new", "groups"), 7000);
    assert_int_equal(machine_group_limit("groups/old", "groups"), 5000);
    assert_int_equal(machine_group_limit("groups/none", "groups"), UINT64_MAX);
    assert_int_equal(machine_group_limit("groups/absent", "groups"), UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_match_what_glob_matches),
        cmocka_unit_test(the_lowest_limit_of_the_control_groups_counts),
        cmocka_unit_test(an_event_reaches_the_hook_once_descriptors_are_free_again),
    };
    return cmocka_run_group_tests(tests, make_tree, remove_tree);
}
