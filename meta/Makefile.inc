noinst_LIBRARIES += meta/libmeta.a
meta_libraries = meta/libmeta.a $(SQLITE_LIBS) $(XXHASH_LIBS)
meta_libmeta_a_CFLAGS = $(AM_CFLAGS) $(SQLITE_CFLAGS) $(XXHASH_CFLAGS)
meta_libmeta_a_SOURCES = \
	meta/bytes.h \
	meta/cohort.c meta/cohort.h \
	meta/consistency.c meta/consistency.h \
	meta/deferred.c meta/deferred.h \
	meta/entry.c meta/entry.h \
	meta/era.h \
	meta/expire.c meta/expire.h \
	meta/extent.c meta/extent.h meta/extent_fields.h \
	meta/extent_change.c meta/extent_change.h \
	meta/hash.h \
	meta/history.c meta/history.h \
	meta/inode.c meta/inode.h meta/inode_fields.h \
	meta/inode_row.c meta/inode_row.h \
	meta/layer.c meta/layer.h \
	meta/member.c meta/member.h \
	meta/memory.c meta/memory.h \
	meta/meta.c meta/meta.h \
	meta/pages.c meta/pages.h \
	meta/past.c meta/past.h \
	meta/patch.c meta/patch.h \
	meta/query.c meta/query.h \
	meta/record.c meta/record.h \
	meta/reserve.c meta/reserve.h \
	meta/restore.c meta/restore.h \
	meta/retained.c meta/retained.h \
	meta/scatter.c meta/scatter.h \
	meta/schema.c \
	meta/share.c meta/share.h \
	meta/snapshot.c meta/snapshot.h \
	meta/stripe.c meta/stripe.h \
	meta/vfs.c meta/vfs.h \
	meta/view.c meta/view.h \
	meta/xattr.c meta/xattr.h
