fs_libvolume_a_SOURCES += \
	fs/healing/audit.c fs/healing/audit.h \
	fs/healing/census.c fs/healing/census.h \
	fs/healing/choose.c fs/healing/choose.h \
	fs/healing/compactor.c fs/healing/compactor.h \
	fs/healing/defragment.c fs/healing/defragment.h \
	fs/healing/healer.c fs/healing/healer.h \
	fs/healing/healing.h \
	fs/healing/lap.c fs/healing/lap.h \
	fs/healing/live.c fs/healing/live.h \
	fs/healing/move.c fs/healing/move.h \
	fs/healing/open.c \
	fs/healing/private.h \
	fs/healing/progress.h \
	fs/healing/repack.c fs/healing/repack.h \
	fs/healing/repacking.h \
	fs/healing/repoint.c fs/healing/repoint.h \
	fs/healing/scrub.c fs/healing/scrub.h \
	fs/healing/seats.c fs/healing/seats.h \
	fs/healing/steering.c \
	fs/healing/task.c fs/healing/task.h \
	fs/healing/transfer.c fs/healing/transfer.h \
	fs/healing/victims.c fs/healing/victims.h
