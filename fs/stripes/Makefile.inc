fs_libvolume_a_SOURCES += \
	fs/stripes/backoff.c fs/stripes/backoff.h \
	fs/stripes/budget.c fs/stripes/budget.h \
	fs/stripes/coder.c fs/stripes/coder.h \
	fs/stripes/cohorts.c fs/stripes/cohorts.h \
	fs/stripes/commit.c fs/stripes/commit.h \
	fs/stripes/draft.c fs/stripes/draft.h \
	fs/stripes/draft_fields.h \
	fs/stripes/encode.c fs/stripes/encode.h \
	fs/stripes/enter.c fs/stripes/enter.h \
	fs/stripes/flush.c fs/stripes/flush.h \
	fs/stripes/frame.c fs/stripes/frame.h \
	fs/stripes/frame_cache.c fs/stripes/frame_cache.h \
	fs/stripes/frees.c fs/stripes/frees.h \
	fs/stripes/gather.c fs/stripes/gather.h \
	fs/stripes/geometry.c fs/stripes/geometry.h \
	fs/stripes/ledger.c fs/stripes/ledger.h \
	fs/stripes/load.c fs/stripes/load.h \
	fs/stripes/nodes.c \
	fs/stripes/open.c \
	fs/stripes/pack.c fs/stripes/pack.h \
	fs/stripes/parts.c \
	fs/stripes/pick.c fs/stripes/pick.h \
	fs/stripes/private.h \
	fs/stripes/read.c \
	fs/stripes/readahead.c \
	fs/stripes/recount.c \
	fs/stripes/rooms.c fs/stripes/rooms.h \
	fs/stripes/rows.c \
	fs/stripes/settle.c fs/stripes/settle.h \
	fs/stripes/slices.c fs/stripes/slices.h \
	fs/stripes/space.c fs/stripes/space.h \
	fs/stripes/strays.c fs/stripes/strays.h \
	fs/stripes/stripes.h \
	fs/stripes/waiting.c fs/stripes/waiting.h \
	fs/stripes/walk.c \
	fs/stripes/windows.c fs/stripes/windows.h \
	fs/stripes/writer.c fs/stripes/writer.h
