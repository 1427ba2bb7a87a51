fs_libvolume_a_SOURCES += \
	fs/journal/activity.c \
	fs/journal/arrivals.c fs/journal/arrivals.h \
	fs/journal/commit.c \
	fs/journal/compare.c fs/journal/compare.h \
	fs/journal/fetch.c fs/journal/fetch.h \
	fs/journal/inspect.c fs/journal/inspect.h \
	fs/journal/journal.h \
	fs/journal/maintain.c fs/journal/maintain.h \
	fs/journal/mirror_io.c fs/journal/mirror_io.h \
	fs/journal/mirrors.c fs/journal/mirrors.h \
	fs/journal/open.c \
	fs/journal/plan.c fs/journal/plan.h \
	fs/journal/private.h \
	fs/journal/recall.c fs/journal/recall.h \
	fs/journal/records.h \
	fs/journal/recover.c fs/journal/recover.h \
	fs/journal/trail.c fs/journal/trail.h \
	fs/journal/transaction.c
