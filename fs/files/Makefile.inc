fs_libvolume_a_SOURCES += \
	fs/files/access.c fs/files/access.h \
	fs/files/acl.c fs/files/acl.h \
	fs/files/attributes.c fs/files/attributes.h \
	fs/files/content.h \
	fs/files/content_read.c \
	fs/files/content_write.c \
	fs/files/directory.c fs/files/directory.h \
	fs/files/files.h \
	fs/files/inode_numbers.c fs/files/inode_numbers.h \
	fs/files/lifetime.c fs/files/lifetime.h \
	fs/files/names.c \
	fs/files/open.c \
	fs/files/references.c fs/files/references.h \
	fs/files/rename.c \
	fs/files/xattrs.c
