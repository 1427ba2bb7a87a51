CODEC_TESTS = \
	tests/codec/answers_test \
	tests/codec/equations_test \
	tests/codec/errors_test \
	tests/codec/kernel_test \
	tests/codec/planner_test \
	tests/codec/recovery_test
check_PROGRAMS += $(CODEC_TESTS)
TESTS += $(CODEC_TESTS) tests/codec/install.bats
EXTRA_DIST += tests/codec/aarch64 tests/codec/answers tests/codec/install.bats

check_LIBRARIES += tests/codec/libstripe.a
stripe_libraries = tests/codec/libstripe.a codec/libcodec.la $(CMOCKA_LIBS)
tests_codec_libstripe_a_SOURCES = tests/codec/stripe.c tests/codec/stripe.h tests/codec/twin.h
tests_codec_libstripe_a_CFLAGS = $(TEST_CFLAGS)

tests_codec_answers_test_SOURCES = tests/codec/answers_test.c
tests_codec_answers_test_CFLAGS = $(TEST_CFLAGS) -DANSWERS='"$(abs_srcdir)/tests/codec/answers"'
tests_codec_answers_test_LDADD = $(stripe_libraries)

tests_codec_equations_test_SOURCES = tests/codec/equations_test.c
tests_codec_equations_test_CFLAGS = $(TEST_CFLAGS) $(ISAL_CFLAGS)
tests_codec_equations_test_LDADD = $(stripe_libraries)

tests_codec_errors_test_SOURCES = tests/codec/errors_test.c
tests_codec_errors_test_CFLAGS = $(TEST_CFLAGS)
tests_codec_errors_test_LDADD = $(stripe_libraries)
tests_codec_errors_test_LDFLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc

tests_codec_kernel_test_SOURCES = tests/codec/kernel_test.c
tests_codec_kernel_test_CFLAGS = $(TEST_CFLAGS)
tests_codec_kernel_test_LDADD = $(stripe_libraries)

tests_codec_planner_test_SOURCES = tests/codec/planner_test.c
tests_codec_planner_test_CFLAGS = $(TEST_CFLAGS)
tests_codec_planner_test_LDADD = $(stripe_libraries)

tests_codec_recovery_test_SOURCES = tests/codec/recovery_test.c
tests_codec_recovery_test_CFLAGS = $(TEST_CFLAGS)
tests_codec_recovery_test_LDADD = $(stripe_libraries)

.PHONY: check-aarch64
check-aarch64:
	$(srcdir)/tests/codec/aarch64
