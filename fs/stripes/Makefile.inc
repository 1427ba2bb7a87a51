fs_libvolume_a_SOURCES += \
	fs/stripes/coder.c fs/stripes/coder.h \
	fs/stripes/draft.c fs/stripes/draft.h \
	fs/stripes/gather.c fs/stripes/gather.h \
	fs/stripes/ledger.c fs/stripes/ledger.h \
	fs/stripes/readahead.c fs/stripes/readahead.h \
	fs/stripes/space.c fs/stripes/space.h \
	fs/stripes/strays.c fs/stripes/strays.h \
	fs/stripes/writer.c fs/stripes/writer.h
