noinst_LIBRARIES += meta/libmeta.a
meta_libraries = meta/libmeta.a $(SQLITE_LIBS) $(XXHASH_LIBS)
meta_libmeta_a_CFLAGS = $(AM_CFLAGS) $(SQLITE_CFLAGS) $(XXHASH_CFLAGS)
meta_libmeta_a_SOURCES = \
	meta/bytes.h \
	meta/cohort.c meta/cohort.h \
	meta/consistency.c meta/consistency.h \
	meta/deferred.c meta/deferred.h \
	meta/entry.c meta/entry.h \
	meta/extent.c meta/extent.h \
	meta/hash.h \
	meta/inode.c meta/inode.h meta/inode_fields.h \
	meta/inode_row.c meta/inode_row.h \
	meta/layer.c meta/layer.h \
	meta/memory.c meta/memory.h \
	meta/meta.c meta/meta.h \
	meta/pages.c meta/pages.h \
	meta/patch.c meta/patch.h \
	meta/query.c meta/query.h \
	meta/record.c meta/record.h \
	meta/retained.c meta/retained.h \
	meta/scatter.c meta/scatter.h \
	meta/schema.c \
	meta/share.c meta/share.h \
	meta/stripe.c meta/stripe.h \
	meta/vfs.c meta/vfs.h \
	meta/xattr.c meta/xattr.h
