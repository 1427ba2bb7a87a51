# Stand-ins for the I/O layer, for tests and benchmarks. Built only for what links it.
EXTRA_LTLIBRARIES += tests/support/libsupport.la
CLEANFILES += tests/support/libsupport.la
tests_support_libsupport_la_SOURCES = \
	tests/support/delay_io.c tests/support/delay_io.h \
	tests/support/seed.h \
	tests/support/sim.c tests/support/sim.h tests/support/sim_calls.c tests/support/sim_private.h \
	tests/support/sim_node.c tests/support/sim_node.h \
	tests/support/testing.h
