check_PROGRAMS += tests/life/life_test
TESTS += tests/life/life_test
tests_life_life_test_SOURCES = \
	tests/life/admin.c tests/life/checks.c tests/life/crowd.c tests/life/disks.c \
	tests/life/faults.c tests/life/life.c tests/life/life.h tests/life/life_test.c \
	tests/life/metadata.c \
	tests/life/model.c tests/life/model.h tests/life/mounts.c tests/life/recovery.c \
	tests/life/redundancy.c tests/life/snapshots.c tests/life/steps.c tests/life/steps.h \
	tests/life/survey.c tests/life/survey.h tests/life/survey_database.c tests/life/work.c
tests_life_life_test_CFLAGS = $(TEST_CFLAGS)
tests_life_life_test_LDFLAGS = $(scarcity_flags)
tests_life_life_test_LDADD = tests/support/libsupport.a $(volume_libraries) $(CMOCKA_LIBS)
