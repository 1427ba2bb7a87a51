# The whole volume, without FUSE: programs and tests link this and nothing else of the project.
noinst_LIBRARIES += fs/libvolume.a
fs_libvolume_a_CFLAGS = $(AM_CFLAGS) $(XXHASH_CFLAGS) $(ZSTD_CFLAGS)
fs_libvolume_a_SOURCES =
volume_libraries = fs/libvolume.a $(meta_libraries) codec/libcodec.la $(ZSTD_LIBS)

include fs/base/Makefile.inc
include fs/members/Makefile.inc
include fs/journal/Makefile.inc
include fs/stripes/Makefile.inc
include fs/healing/Makefile.inc
include fs/volume/Makefile.inc
include fs/files/Makefile.inc
include fs/fuse/Makefile.inc
include fs/control/Makefile.inc
include fs/programs/Makefile.inc
