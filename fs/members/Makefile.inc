fs_libvolume_a_SOURCES += \
	fs/members/admit.c fs/members/admit.h \
	fs/members/assemble.c \
	fs/members/batch.c fs/members/batch.h \
	fs/members/disk.c fs/members/disk.h \
	fs/members/disk_space.c \
	fs/members/former.c fs/members/former.h \
	fs/members/io.c fs/members/io.h \
	fs/members/io_posix.c \
	fs/members/label.c fs/members/label.h \
	fs/members/look.c fs/members/look.h \
	fs/members/monitor.c \
	fs/members/mount_table.c fs/members/mount_table.h \
	fs/members/roster.c fs/members/roster.h \
	fs/members/shard.c fs/members/shard.h \
	fs/members/shard_io.c fs/members/shard_io.h \
	fs/members/shelf.c fs/members/shelf.h \
	fs/members/sites.c fs/members/sites.h \
	fs/members/tenure.c fs/members/tenure.h
