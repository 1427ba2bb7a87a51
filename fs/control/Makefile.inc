# The logic of the programs.
noinst_LIBRARIES += fs/libcontrol.a
control_libraries = fs/libcontrol.a $(volume_libraries) $(JANSSON_LIBS)
fs_libcontrol_a_CFLAGS = $(AM_CFLAGS) $(JANSSON_CFLAGS)
fs_libcontrol_a_SOURCES = \
	fs/control/child.c fs/control/child.h \
	fs/control/client.c fs/control/client.h \
	fs/control/commands.c fs/control/commands.h \
	fs/control/daemon.c fs/control/daemon.h \
	fs/control/escape.c fs/control/escape.h \
	fs/control/events.c fs/control/events.h \
	fs/control/farewell.c fs/control/farewell.h \
	fs/control/follow.c fs/control/follow.h \
	fs/control/fstab.c fs/control/fstab.h \
	fs/control/layout.c fs/control/layout.h \
	fs/control/message.c fs/control/message.h \
	fs/control/metrics.c fs/control/metrics.h \
	fs/control/mkfs.c fs/control/mkfs.h \
	fs/control/mounts.c fs/control/mounts.h \
	fs/control/options.c fs/control/options.h \
	fs/control/paths.c fs/control/paths.h \
	fs/control/program.c fs/control/program.h \
	fs/control/render.c fs/control/render.h \
	fs/control/report.c fs/control/report.h \
	fs/control/serve.c fs/control/serve.h \
	fs/control/units.c fs/control/units.h \
	fs/control/unmount.c fs/control/unmount.h
