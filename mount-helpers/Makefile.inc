bin_PROGRAMS += mount-helpers/clrgc
sbin_PROGRAMS += mount-helpers/mkfs.clrgc mount-helpers/mount.clrgc mount-helpers/fsck.clrgc \
	mount-helpers/umount.fuse.clrgc

program_libraries = fs/libcontrol.la fs/libvolume.la
mount_helpers_clrgc_SOURCES = mount-helpers/clrgc.c
mount_helpers_clrgc_CFLAGS = $(AM_CFLAGS) $(JANSSON_CFLAGS)
mount_helpers_clrgc_LDADD = $(program_libraries)
mount_helpers_mkfs_clrgc_SOURCES = mount-helpers/mkfs.c
mount_helpers_mkfs_clrgc_LDADD = $(program_libraries)
mount_helpers_mount_clrgc_SOURCES = mount-helpers/mount.c
mount_helpers_mount_clrgc_LDADD = fs/libfront.la $(program_libraries)
mount_helpers_fsck_clrgc_SOURCES = mount-helpers/fsck.c
mount_helpers_fsck_clrgc_LDADD = $(program_libraries)
mount_helpers_umount_fuse_clrgc_SOURCES = mount-helpers/umount.c
mount_helpers_umount_fuse_clrgc_LDADD = $(program_libraries)
