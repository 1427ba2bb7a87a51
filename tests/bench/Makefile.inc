check_PROGRAMS += tests/bench/delayed_mount
tests_bench_delayed_mount_SOURCES = tests/bench/delayed_mount.c
tests_bench_delayed_mount_CFLAGS = $(TEST_CFLAGS)
tests_bench_delayed_mount_LDADD = tests/support/libsupport.a $(front_libraries)

EXTRA_DIST += tests/bench/run tests/bench/chart.py tests/bench/conditions.py \
	tests/bench/peers.py tests/bench/systems.py tests/bench/workloads.py
