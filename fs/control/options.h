/* Mount options. mount.clrgc(8) describes each. */
#ifndef FS_CONTROL_OPTIONS_H
#define FS_CONTROL_OPTIONS_H

#include "fs/volume/volume.h"

struct mount_options {
    struct volume_options volume;
    char hook[IO_PATH_MAX]; /* absolute, or empty */
    bool foreground, remount;
    bool nofail;                                      /* only kept for the fstab line */
    bool writeback;                                   /* the kernel may cache writes */
    bool allow_other, suid, dev, exec, sync, dirsync; /* the kernel is told of these */
};

/* Root's mounts serve every user, and honour set-id bits and device nodes. */
void options_default(struct mount_options *options, bool root);

/*
 * Applies a comma-separated list, in which a later option wins and a backslash makes the next byte
 * literal. An unknown option is an error unless `sloppy`. Pure.
 */
int options_parse(struct mount_options *options, const char *text, bool sloppy,
                  struct problem *why);

/* Whether the hook, if there is one, can be run. */
int options_check_hook(const struct mount_options *options, struct problem *why);

/* For mount(2). */
unsigned long options_mount_flags(const struct mount_options *options);

/* Those that are not as by default, as a list that the caller frees. NULL if memory ran out. */
char *options_format(const struct mount_options *options, bool root);

#endif
