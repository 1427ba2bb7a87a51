/* cmocka, and what these tests add to it. */
#ifndef TESTS_FILES_EXPECT_H
#define TESTS_FILES_EXPECT_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define UNUSED __attribute__((unused))

#define assert_ok(call) assert_int_equal((call), 0)

/* For a system call. */
#define assert_errno(call, error) assert_int_equal((call) == -1 ? errno : 0, error)

#endif
