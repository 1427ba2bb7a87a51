/* The checks that come before a change to a directory. */
#ifndef FS_FILES_DIRECTORY_H
#define FS_FILES_DIRECTORY_H

#include "meta/inode.h"

/* A name in a directory, taken or free. */
struct place {
    const char *name;
    struct inode directory;
    bool taken;
    struct inode inode; /* if taken */
};

int directory_check_name(const char *name);

/* Fails if it is none, or has been removed. */
int directory_get(struct meta *meta, uint64_t id, struct inode *directory);

/* Fails if the name is not a valid one, or the directory is none or has been removed. */
int directory_locate(struct meta *meta, uint64_t directory, const char *name, struct place *place);

/* For a change: the same, but -EROFS in a snapshot. */
int directory_locate_live(struct meta *meta, uint64_t directory, const char *name,
                          struct place *place);

/* Whether the flags allow the name to be added or, if it is taken, to go. */
int directory_check_flags(const struct place *place);

/* Whether a directory's name, or else another file's, may take the inode's or remove it. */
int directory_check_removal(struct meta *meta, const struct inode *inode, bool as_directory);

/* -EMLINK if it can count no more subdirectories. */
int directory_check_room(const struct inode *directory);

/* Stores a directory whose entries changed. */
int directory_put(struct meta *meta, struct inode *directory);

#endif
