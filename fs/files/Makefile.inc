fs_libvolume_a_SOURCES += fs/files/content.h fs/files/content_read.c fs/files/content_write.c \
	fs/files/files.h fs/files/references.h

fs_libvolume_a_SOURCES += \
	fs/files/acl.c fs/files/acl.h \
	fs/files/attributes.c fs/files/attributes.h \
	fs/files/directory.c fs/files/directory.h \
	fs/files/lifetime.c fs/files/lifetime.h \
	fs/files/names.c \
	fs/files/references.c \
	fs/files/rename.c \
	fs/files/xattrs.c
