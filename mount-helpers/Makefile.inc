bin_PROGRAMS += mount-helpers/clrgc
sbin_PROGRAMS += mount-helpers/mkfs.clrgc mount-helpers/mount.clrgc mount-helpers/fsck.clrgc \
	mount-helpers/umount.fuse.clrgc

mount_helpers_clrgc_SOURCES = mount-helpers/clrgc.c
mount_helpers_clrgc_CFLAGS = $(AM_CFLAGS) $(JANSSON_CFLAGS)
mount_helpers_clrgc_LDADD = $(control_libraries)
mount_helpers_mkfs_clrgc_SOURCES = mount-helpers/mkfs.c
mount_helpers_mkfs_clrgc_LDADD = $(control_libraries)
mount_helpers_mount_clrgc_SOURCES = mount-helpers/mount.c
mount_helpers_mount_clrgc_LDADD = $(front_libraries)
mount_helpers_fsck_clrgc_SOURCES = mount-helpers/fsck.c
mount_helpers_fsck_clrgc_LDADD = $(control_libraries)
mount_helpers_umount_fuse_clrgc_SOURCES = mount-helpers/umount.c
mount_helpers_umount_fuse_clrgc_LDADD = $(control_libraries)

dist_man_MANS = mount-helpers/man/clrgc.1 mount-helpers/man/mkfs.clrgc.8 \
	mount-helpers/man/mount.clrgc.8 mount-helpers/man/umount.fuse.clrgc.8 \
	mount-helpers/man/fsck.clrgc.8

unitdir = $(prefix)/lib/systemd/system
dist_unit_DATA = mount-helpers/clrgc-scrub@.timer
unit_DATA = mount-helpers/clrgc-scrub@.service
CLEANFILES += mount-helpers/clrgc-scrub@.service
mount-helpers/clrgc-scrub@.service: mount-helpers/clrgc-scrub@.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) mount-helpers && sed 's|[@]bindir[@]|$(bindir)|' $< >$@

EXTRA_DIST += mount-helpers/clrgc-scrub@.service.in mount-helpers/completion.bash \
	mount-helpers/install-packages mount-helpers/quickstart

completiondir = $(datadir)/bash-completion/completions
completed_programs = mkfs.clrgc mount.clrgc fsck.clrgc

# mount(8) and umount(8) look for helpers in /sbin alone, so the default prefix gets links there.
linked_helpers = mount.clrgc mount.fuse.clrgc umount.fuse.clrgc
links_in_sbin = test '$(sbindir)' = /usr/local/sbin && test -w '$(DESTDIR)/sbin'

# The mount table has the type fuse.clrgc, so a remount looks for a helper of that name.
install-exec-hook:
	ln -sf mount.clrgc '$(DESTDIR)$(sbindir)/mount.fuse.clrgc'
	if $(links_in_sbin); then for helper in $(linked_helpers); do \
		ln -sf "$(sbindir)/$$helper" "$(DESTDIR)/sbin/$$helper" || exit; done; fi

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(completiondir)'
	$(INSTALL_DATA) $(srcdir)/mount-helpers/completion.bash '$(DESTDIR)$(completiondir)/clrgc'
	for program in $(completed_programs); do \
		ln -sf clrgc "$(DESTDIR)$(completiondir)/$$program" || exit; done

uninstall-local:
	rm -f '$(DESTDIR)$(sbindir)/mount.fuse.clrgc'
	for name in clrgc $(completed_programs); do rm -f "$(DESTDIR)$(completiondir)/$$name"; done
	if $(links_in_sbin); then for helper in $(linked_helpers); do \
		test ! -L "$(DESTDIR)/sbin/$$helper" || rm "$(DESTDIR)/sbin/$$helper"; done; fi
