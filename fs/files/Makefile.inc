fs_libvolume_a_SOURCES += \
	fs/files/access.c fs/files/access.h \
	fs/files/acl.c fs/files/acl.h \
	fs/files/attributes.c fs/files/attributes.h \
	fs/files/content.c fs/files/content.h \
	fs/files/content_read.c \
	fs/files/content_space.c \
	fs/files/content_write.c \
	fs/files/difference.c fs/files/difference.h \
	fs/files/directory.c fs/files/directory.h \
	fs/files/files.h \
	fs/files/inode_numbers.c fs/files/inode_numbers.h \
	fs/files/lifetime.c fs/files/lifetime.h \
	fs/files/names.c \
	fs/files/newborn.c fs/files/newborn.h \
	fs/files/open.c \
	fs/files/references.c fs/files/references.h \
	fs/files/rename.c \
	fs/files/rollback.c fs/files/rollback.h \
	fs/files/schedule.c \
	fs/files/snapshot_diff.c \
	fs/files/snapshot_set.c fs/files/snapshot_set.h \
	fs/files/snapshot_space.c \
	fs/files/snapshot_upkeep.c \
	fs/files/snapshots.h \
	fs/files/tree.c fs/files/tree.h \
	fs/files/xattrs.c
