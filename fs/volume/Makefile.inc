fs_libvolume_a_SOURCES += \
	fs/volume/check.c fs/volume/check.h \
	fs/volume/commands.c \
	fs/volume/create.c \
	fs/volume/damaged.c fs/volume/damaged.h \
	fs/volume/dossiers.c fs/volume/dossiers.h \
	fs/volume/jobs.c \
	fs/volume/logbook.c fs/volume/logbook.h \
	fs/volume/open.c fs/volume/open.h \
	fs/volume/private.h \
	fs/volume/records.c fs/volume/records.h \
	fs/volume/reopen.c \
	fs/volume/status.c fs/volume/status.h \
	fs/volume/volume.h
