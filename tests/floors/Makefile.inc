floor_tests = tests/floors/journal_test tests/floors/members_test tests/floors/shares_test \
	tests/floors/stripes_test
check_PROGRAMS += $(floor_tests)
TESTS += $(floor_tests)
floor_libraries = tests/support/libsupport.a $(volume_libraries) $(CMOCKA_LIBS)

tests_floors_journal_test_SOURCES = tests/floors/journal_test.c tests/floors/ground.h
tests_floors_journal_test_CFLAGS = $(TEST_CFLAGS)
tests_floors_journal_test_LDADD = $(floor_libraries)

tests_floors_members_test_SOURCES = tests/floors/members_test.c tests/floors/ground.h
tests_floors_members_test_CFLAGS = $(TEST_CFLAGS)
tests_floors_members_test_LDADD = $(floor_libraries)

tests_floors_shares_test_SOURCES = tests/floors/shares_test.c tests/floors/ground.h
tests_floors_shares_test_CFLAGS = $(TEST_CFLAGS)
tests_floors_shares_test_LDADD = $(floor_libraries)

tests_floors_stripes_test_SOURCES = tests/floors/stripes_test.c tests/floors/ground.h
tests_floors_stripes_test_CFLAGS = $(TEST_CFLAGS)
tests_floors_stripes_test_LDADD = $(floor_libraries)

EXTRA_DIST += tests/floors/check tests/floors/check.bats
