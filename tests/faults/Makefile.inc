check_LIBRARIES += tests/faults/librig.a
rig_libraries = tests/faults/librig.a tests/support/libsupport.a $(volume_libraries) $(CMOCKA_LIBS)
tests_faults_librig_a_SOURCES = \
	tests/faults/cuts.c tests/faults/cuts.h \
	tests/faults/history.c tests/faults/history.h \
	tests/faults/observe.c tests/faults/observe.h \
	tests/faults/rig.c tests/faults/rig.h \
	tests/faults/scenarios.c tests/faults/scenarios.h \
	tests/faults/snapshot_steps.c tests/faults/snapshot_steps.h \
	tests/faults/verdict.c tests/faults/verdict.h

fault_tests = \
	tests/faults/check_test tests/faults/database_test tests/faults/large_test \
	tests/faults/migration_test tests/faults/power_test tests/faults/quiet_test \
	tests/faults/sim_test tests/faults/sweep_test tests/faults/busy_test tests/faults/scatter_test \
	tests/faults/snapshot_test tests/faults/schedule_test tests/faults/compression_test \
	tests/faults/reserve_test tests/faults/records_test
check_PROGRAMS += $(fault_tests)
TESTS += $(fault_tests)

tests_faults_database_test_SOURCES = tests/faults/database_test.c
tests_faults_database_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_database_test_LDADD = $(rig_libraries)
tests_faults_large_test_SOURCES = tests/faults/large_test.c
tests_faults_large_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_large_test_LDADD = $(rig_libraries)
tests_faults_migration_test_SOURCES = tests/faults/migration_test.c
tests_faults_migration_test_CFLAGS = $(TEST_CFLAGS) -DFIXTURES='"$(abs_top_srcdir)/tests/fixtures"'
tests_faults_migration_test_LDADD = $(rig_libraries)
tests_faults_power_test_SOURCES = tests/faults/power_test.c
tests_faults_power_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_power_test_LDADD = $(rig_libraries)
tests_faults_sweep_test_SOURCES = tests/faults/sweep_test.c
tests_faults_sweep_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_sweep_test_LDADD = $(rig_libraries)
tests_faults_check_test_SOURCES = tests/faults/check_test.c
tests_faults_check_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_check_test_LDADD = $(rig_libraries)
tests_faults_sim_test_SOURCES = tests/faults/sim_test.c
tests_faults_sim_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_sim_test_LDADD = $(rig_libraries)
tests_faults_quiet_test_SOURCES = tests/faults/quiet_test.c
tests_faults_quiet_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_quiet_test_LDADD = $(rig_libraries)
tests_faults_busy_test_SOURCES = tests/faults/busy_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_busy_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_busy_test_LDADD = $(rig_libraries)
tests_faults_scatter_test_SOURCES = tests/faults/scatter_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_scatter_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_scatter_test_LDADD = $(rig_libraries)
tests_faults_snapshot_test_SOURCES = \
	tests/faults/snapshot_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_snapshot_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_snapshot_test_LDADD = $(rig_libraries)
tests_faults_schedule_test_SOURCES = \
	tests/faults/schedule_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_schedule_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_schedule_test_LDADD = $(rig_libraries)
tests_faults_compression_test_SOURCES = \
	tests/faults/compression_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_compression_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_compression_test_LDADD = $(rig_libraries)
tests_faults_reserve_test_SOURCES = tests/faults/reserve_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_reserve_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_reserve_test_LDADD = $(rig_libraries)
tests_faults_records_test_SOURCES = tests/faults/records_test.c tests/faults/plain.c tests/faults/plain.h
tests_faults_records_test_CFLAGS = $(TEST_CFLAGS)
tests_faults_records_test_LDADD = $(rig_libraries)

# For the tests in tests/mounted.
check_PROGRAMS += tests/faults/edit
tests_faults_edit_SOURCES = tests/faults/edit.c
tests_faults_edit_CFLAGS = $(TEST_CFLAGS)
tests_faults_edit_LDADD = $(volume_libraries)
