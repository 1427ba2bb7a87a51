fs_libvolume_a_SOURCES += \
	fs/members/admit.c fs/members/admit.h \
	fs/members/assemble.c \
	fs/members/batch.c fs/members/batch.h \
	fs/members/calm.c fs/members/calm.h \
	fs/members/change.c \
	fs/members/close.c \
	fs/members/disk.c fs/members/disk.h \
	fs/members/disk_queue.c fs/members/disk_queue.h \
	fs/members/disk_space.c \
	fs/members/fd_cache.c fs/members/fd_cache.h \
	fs/members/former.c fs/members/former.h \
	fs/members/found.c \
	fs/members/io.c fs/members/io.h \
	fs/members/io_posix.c \
	fs/members/job.c fs/members/job.h \
	fs/members/label.c fs/members/label.h \
	fs/members/label_io.c fs/members/label_io.h \
	fs/members/members.h \
	fs/members/monitor.c fs/members/monitor.h \
	fs/members/mount_table.c fs/members/mount_table.h \
	fs/members/open.c \
	fs/members/partials.c fs/members/partials.h \
	fs/members/private.h \
	fs/members/probe.c fs/members/probe.h \
	fs/members/report.c \
	fs/members/roster.c fs/members/roster.h \
	fs/members/session.c fs/members/session.h \
	fs/members/shard.c fs/members/shard.h \
	fs/members/shard_folder.c \
	fs/members/shard_io.h \
	fs/members/shard_read.c \
	fs/members/shard_write.c \
	fs/members/sysfs.c fs/members/sysfs.h \
	fs/members/vector.c fs/members/vector.h \
	fs/members/watchlist.c fs/members/watchlist.h
