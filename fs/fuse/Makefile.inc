# The only code that sees libfuse.
noinst_LIBRARIES += fs/libfront.a
front_libraries = fs/libfront.a $(control_libraries) $(FUSE_LIBS)
fs_libfront_a_CFLAGS = $(AM_CFLAGS) $(FUSE_CFLAGS) $(JANSSON_CFLAGS)
fs_libfront_a_SOURCES = \
	fs/fuse/attachment.c fs/fuse/attachment.h \
	fs/fuse/attributes.c \
	fs/fuse/cache.c fs/fuse/cache.h \
	fs/fuse/caller.c fs/fuse/caller.h \
	fs/fuse/contents.c \
	fs/fuse/control.c fs/fuse/control.h \
	fs/fuse/flags.c \
	fs/fuse/front.c fs/fuse/front.h \
	fs/fuse/handlers.h \
	fs/fuse/loop.c fs/fuse/loop.h \
	fs/fuse/names.c \
	fs/fuse/operations.c fs/fuse/operations.h \
	fs/fuse/session.c fs/fuse/session.h \
	fs/fuse/setid.c fs/fuse/setid.h \
	fs/fuse/solo.c fs/fuse/solo.h
