# The whole volume, without FUSE: programs and tests link this and nothing else of the project.
noinst_LTLIBRARIES += fs/libvolume.la
fs_libvolume_la_CFLAGS = $(AM_CFLAGS) $(XXHASH_CFLAGS)
fs_libvolume_la_LIBADD = meta/libmeta.la
fs_libvolume_la_SOURCES = \
	fs/base/problem.c fs/base/problem.h

include fs/files/Makefile.inc
include fs/fuse/Makefile.inc
include fs/control/Makefile.inc
