fs_libvolume_a_SOURCES += \
	fs/mirrors/fetch.c \
	fs/mirrors/inspect.c fs/mirrors/inspect.h \
	fs/mirrors/mirror_io.c fs/mirrors/mirror_io.h \
	fs/mirrors/mirrors.c fs/mirrors/mirrors.h \
	fs/mirrors/recover.c \
	fs/mirrors/tend.c
