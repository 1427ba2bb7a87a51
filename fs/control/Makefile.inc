# What the daemon and the programs share. fs/programs adds to the same library.
noinst_LIBRARIES += fs/libcontrol.a
control_libraries = fs/libcontrol.a $(volume_libraries) $(JANSSON_LIBS)
fs_libcontrol_a_CFLAGS = $(AM_CFLAGS) $(JANSSON_CFLAGS)
fs_libcontrol_a_SOURCES = \
	fs/control/child.c fs/control/child.h \
	fs/control/escape.c fs/control/escape.h \
	fs/control/events.c fs/control/events.h \
	fs/control/exit_pipe.c fs/control/exit_pipe.h \
	fs/control/flush.c fs/control/flush.h \
	fs/control/layout.c fs/control/layout.h \
	fs/control/matches.c fs/control/matches.h \
	fs/control/message.c fs/control/message.h \
	fs/control/mounts.c fs/control/mounts.h \
	fs/control/options.c fs/control/options.h \
	fs/control/paths.c fs/control/paths.h \
	fs/control/report.c fs/control/report.h \
	fs/control/scan.c fs/control/scan.h \
	fs/control/serve.c fs/control/serve.h \
	fs/control/serve_snapshots.c fs/control/serve_snapshots.h \
	fs/control/source.c fs/control/source.h \
	fs/control/suggest.c fs/control/suggest.h \
	fs/control/tuning.c fs/control/tuning.h \
	fs/control/units.c fs/control/units.h \
	fs/control/utab.c fs/control/utab.h
