noinst_LTLIBRARIES += meta/libmeta.la
meta_libmeta_la_CFLAGS = $(AM_CFLAGS) $(SQLITE_CFLAGS) $(XXHASH_CFLAGS)
meta_libmeta_la_LIBADD = $(SQLITE_LIBS) $(XXHASH_LIBS)
meta_libmeta_la_SOURCES = \
	meta/bytes.h \
	meta/entry.c meta/entry.h \
	meta/inode.c meta/inode.h \
	meta/xattr.c meta/xattr.h \
	meta/meta.h \
	meta/pages.h \
	meta/query.h \
	meta/record.h \
	meta/schema.c
