fs_libvolume_a_SOURCES += \
	fs/base/buffer.c fs/base/buffer.h \
	fs/base/clock.h \
	fs/base/event.c fs/base/event.h \
	fs/base/hardware.h \
	fs/base/inline_guard.h \
	fs/base/limits.h \
	fs/base/machine.c fs/base/machine.h \
	fs/base/numbers.h \
	fs/base/problem.c fs/base/problem.h \
	fs/base/shortage.h \
	fs/base/thread.c fs/base/thread.h
