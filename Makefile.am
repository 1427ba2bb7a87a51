ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -I$(top_srcdir) -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64
AM_CFLAGS = -std=c11 -pthread $(WARNINGS)
TEST_CFLAGS = -std=c11 -pthread -Wall $(CMOCKA_CFLAGS)

bin_PROGRAMS =
sbin_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
noinst_LIBRARIES =
check_LIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
TESTS =
CLEANFILES =
EXTRA_DIST = LICENSE README.md docs .clang-format .clang-tidy .gitignore \
	debian/changelog debian/control debian/copyright debian/rules debian/source/format \
	debian/clrgc.docs debian/clrgc.install debian/libclrgc1.install debian/libclrgc-dev.install \
	debian/not-installed

include codec/Makefile.inc
include meta/Makefile.inc
include fs/Makefile.inc
include mount-helpers/Makefile.inc
include tests/Makefile.inc
