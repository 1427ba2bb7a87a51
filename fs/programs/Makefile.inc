fs_libcontrol_a_SOURCES += \
	fs/programs/client.c fs/programs/client.h \
	fs/programs/command_line.c fs/programs/command_line.h \
	fs/programs/commands.c fs/programs/commands.h \
	fs/programs/daemon.c fs/programs/daemon.h \
	fs/programs/follow.c fs/programs/follow.h \
	fs/programs/fstab.c fs/programs/fstab.h \
	fs/programs/metrics.c fs/programs/metrics.h \
	fs/programs/mkfs.c fs/programs/mkfs.h \
	fs/programs/program.c fs/programs/program.h \
	fs/programs/render.c fs/programs/render.h \
	fs/programs/snapshot_commands.c fs/programs/snapshot_commands.h \
	fs/programs/unmount.c fs/programs/unmount.h
