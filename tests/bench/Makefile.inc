check_PROGRAMS += tests/bench/delayed_mount
tests_bench_delayed_mount_SOURCES = tests/bench/delayed_mount.c
tests_bench_delayed_mount_CFLAGS = $(TEST_CFLAGS)
tests_bench_delayed_mount_LDADD = tests/support/libsupport.a $(front_libraries)

check_PROGRAMS += tests/bench/synthesize
tests_bench_synthesize_SOURCES = tests/bench/synthesize.c
tests_bench_synthesize_CFLAGS = $(TEST_CFLAGS)
tests_bench_synthesize_LDADD = $(volume_libraries)

EXTRA_PROGRAMS += tests/bench/spindles
CLEANFILES += tests/bench/spindles
tests_bench_spindles_SOURCES = tests/bench/spindles.c
tests_bench_spindles_CFLAGS = $(AM_CFLAGS) $(FUSE_CFLAGS)
tests_bench_spindles_LDADD = $(FUSE_LIBS)

EXTRA_PROGRAMS += tests/bench/codec
CLEANFILES += tests/bench/codec
tests_bench_codec_SOURCES = tests/bench/codec.c
tests_bench_codec_CFLAGS = $(AM_CFLAGS) $(ISAL_CFLAGS)
tests_bench_codec_LDADD = codec/libcodec.la

.PHONY: bench-codec
bench-codec: tests/bench/codec
	tests/bench/codec

EXTRA_DIST += tests/bench/run tests/bench/chart.py tests/bench/conditions.py \
	tests/bench/disks.py tests/bench/metadata.py tests/bench/peers.py tests/bench/scale.py \
	tests/bench/systems.py tests/bench/wear.py tests/bench/workloads.py \
	tests/bench/compression.py tests/bench/snapshots.py
