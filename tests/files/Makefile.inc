check_PROGRAMS += tests/files/files_test
TESTS += tests/files/files_test
tests_files_files_test_SOURCES = tests/files/files_test.c tests/files/acl_bytes.h
tests_files_files_test_CFLAGS = $(TEST_CFLAGS)
tests_files_files_test_LDADD = $(volume_libraries) $(CMOCKA_LIBS)

# These two work on a mounted volume, for the tests in tests/mounted.
check_PROGRAMS += tests/files/calls tests/files/model
tests_files_calls_SOURCES = tests/files/calls.c
tests_files_calls_CFLAGS = $(TEST_CFLAGS)
tests_files_calls_LDADD = $(CMOCKA_LIBS)
tests_files_model_SOURCES = \
	tests/files/model.c tests/files/model.h tests/files/model_calls.c tests/files/model_snapshots.c
tests_files_model_CFLAGS = $(TEST_CFLAGS)
