fs_libvolume_a_SOURCES += \
	fs/volume/access.c fs/volume/access.h \
	fs/volume/change.c fs/volume/change.h \
	fs/volume/check.c fs/volume/check.h \
	fs/volume/commit.c fs/volume/commit.h \
	fs/volume/convert.c \
	fs/volume/create.c \
	fs/volume/inode_numbers.c fs/volume/inode_numbers.h \
	fs/volume/open.c \
	fs/volume/reshape.c \
	fs/volume/state.c fs/volume/state.h \
	fs/volume/status.c fs/volume/status.h \
	fs/volume/task.c fs/volume/task.h \
	fs/volume/volume.h
