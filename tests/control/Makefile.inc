control_tests = tests/control/input_test tests/control/output_test tests/control/system_test
check_PROGRAMS += $(control_tests)
TESTS += $(control_tests)

control_test_libraries = $(control_libraries) $(CMOCKA_LIBS)
tests_control_input_test_CFLAGS = $(TEST_CFLAGS)
tests_control_input_test_LDADD = $(control_test_libraries)
tests_control_output_test_CFLAGS = $(TEST_CFLAGS) $(JANSSON_CFLAGS)
tests_control_output_test_LDADD = $(control_test_libraries)
tests_control_system_test_CFLAGS = $(TEST_CFLAGS)
tests_control_system_test_LDADD = $(control_test_libraries)

# For tests/mounted/kernel.bats.
check_PROGRAMS += tests/control/application
