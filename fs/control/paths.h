/*
 * Paths and directory lists. Nothing here opens a directory that it was given, for any member may
 * hang; only a glob is looked up, and by child processes.
 *
 * A list is [:]DIR[:DIR...]. Each entry is a glob, in which a backslash makes the next byte
 * literal.
 */
#ifndef FS_CONTROL_PATHS_H
#define FS_CONTROL_PATHS_H

#include "fs/volume/volume.h"

/* Starts zeroed. Holds no path twice. */
struct paths {
    size_t count;
    char *items[VOLUME_MAX_PATHS];
};

int paths_add(struct paths *paths, const char *path, struct problem *why);
bool paths_has(const struct paths *paths, const char *path);
void paths_free(struct paths *paths);

/*
 * Makes `path` absolute against `base`, which has no symlinks, and drops "." and extra slashes.
 * A ".." after a name stays, because the name may be a symlink. Pure.
 */
int paths_join(const char *base, const char *path, char absolute[IO_PATH_MAX], struct problem *why);

/* As paths_join(), against the working directory. */
int paths_absolute(const char *path, char absolute[IO_PATH_MAX], struct problem *why);

/* Whether `path` is `directory` or lies beneath it, going by the text alone. */
bool paths_within(const char *path, const char *directory);

/* Splits a list into absolute entries, which keep their escapes. Pure. */
int paths_parse_list(const char *list, const char *base, struct paths *entries,
                     struct problem *why);

bool paths_is_glob(const char *entry);

/* Adds a literal path to a list's entries. */
int paths_add_entry(struct paths *entries, const char *path, struct problem *why);

/* The list of those entries, which the caller frees. NULL if memory ran out. */
char *paths_format_list(const struct paths *entries);

/*
 * systemd takes a source that starts with a slash for one path, and requires every mount on the way
 * to it. This says whether one of those could be the first entry's own disk.
 */
bool paths_need_colon(const struct paths *entries);

/* As paths_format_list(), with a colon in front if it needs one. */
char *paths_format_source(const struct paths *entries);

/* What a list names. Starts zeroed. */
struct directories {
    struct paths entries, paths, patterns;
};

/* Parses and expands `list`, and points `options` at the result. */
int paths_resolve(const char *list, struct directories *directories, struct volume_options *options,
                  struct problem *why);
void paths_free_directories(struct directories *directories);

#endif
