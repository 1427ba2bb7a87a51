# Stand-ins for the I/O layer, for tests and benchmarks.
check_LIBRARIES += tests/support/libsupport.a
tests_support_libsupport_a_SOURCES = \
	tests/support/delay_io.c tests/support/delay_io.h \
	tests/support/scarcity.c tests/support/scarcity.h \
	tests/support/seed.h \
	tests/support/sim.c tests/support/sim.h tests/support/sim_calls.c tests/support/sim_private.h \
	tests/support/sim_node.c tests/support/sim_node.h tests/support/sim_shortage.c \
	tests/support/sizes.h tests/support/testing.h

# For a program that uses scarcity.h.
scarcity_flags = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=strdup
