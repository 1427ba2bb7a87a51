# The only code that sees libfuse.
noinst_LTLIBRARIES += fs/libfront.la
fs_libfront_la_CFLAGS = $(AM_CFLAGS) $(FUSE_CFLAGS)
fs_libfront_la_LIBADD = $(FUSE_LIBS)
fs_libfront_la_SOURCES = fs/fuse/front.c fs/fuse/front.h fs/fuse/handlers.h \
	fs/fuse/attributes.c fs/fuse/contents.c fs/fuse/names.c
fs_libfront_la_SOURCES += fs/fuse/control.c fs/fuse/control.h fs/fuse/session.c fs/fuse/session.h
