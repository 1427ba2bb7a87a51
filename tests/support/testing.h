/* cmocka, with the headers that it needs first, and what the tests add to it. */
#ifndef TESTS_SUPPORT_TESTING_H
#define TESTS_SUPPORT_TESTING_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define UNUSED __attribute__((unused))

#define assert_ok(call) assert_int_equal((call), 0)

/* For a system call. */
#define assert_errno(call, error) assert_int_equal((call) == -1 ? errno : 0, error)

/* Whether CLRGC_SOAK=1 asks for the long form of a test. */
static inline bool soaking(void)
{
    const char *value = getenv("CLRGC_SOAK");
    return value && strcmp(value, "1") == 0;
}

/* Runs the tests whose names match the first argument, a pattern with * and ?, or else all. */
#define RUN_TESTS(tests, argc, argv)                                                               \
    (cmocka_set_test_filter((argc) > 1 ? (argv)[1] : "*"),                                         \
     cmocka_run_group_tests(tests, NULL, NULL))

#endif
