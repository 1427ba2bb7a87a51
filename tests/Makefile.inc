include tests/codec/Makefile.inc
include tests/support/Makefile.inc
include tests/bench/Makefile.inc
include tests/faults/Makefile.inc
include tests/floors/Makefile.inc
include tests/life/Makefile.inc
include tests/fuzz/Makefile.inc
include tests/control/Makefile.inc
include tests/files/Makefile.inc

EXTRA_DIST += tests/run tests/job tests/packages tests/soak-packages tests/mounted tests/fixtures

# For tests/run, which runs each of these as a job.
.PHONY: list-tests
list-tests:
	@printf '%s\n' $(TEST_LOGS:.log=)
