fs_libvolume_a_SOURCES += \
	fs/volume/check.c fs/volume/check.h \
	fs/volume/commands.c \
	fs/volume/create.c \
	fs/volume/damaged.c fs/volume/damaged.h \
	fs/volume/open.c fs/volume/open.h \
	fs/volume/private.h \
	fs/volume/status.c fs/volume/status.h \
	fs/volume/volume.h
