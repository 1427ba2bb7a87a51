/*
 * Jobs on the two files of one mirror. They open the files by name each time, so that a deleted
 * one is noticed; a file that is gone or cut short is -ESTALE. The batch keeps their buffers.
 */
#ifndef FS_JOURNAL_MIRROR_IO_H
#define FS_JOURNAL_MIRROR_IO_H

#include "fs/members/members.h"

/* What a log keeps when it is trimmed, so that a disk that others filled can still commit. */
#define MIRROR_LOG_BALLAST ((size_t)128 << 10)

/* For jobs. */
int mirror_open(struct job *job, const char *name, enum io_flags flags);

struct mirror_append {
    struct job job;
    uint64_t key, tail;
    const uint8_t *record; /* may be NULL */
    bool sync_database;    /* too, and bring the log back to its least size */
};

/* Syncs the log with the record at its tail, and leaves a mark after that. */
struct mirror_append *mirror_append_add(struct batch *batch, struct disk *disk,
                                        const uint8_t *record);

struct mirror_checkpoint {
    struct job job;
    const uint8_t *record;
    uint32_t least_count;
    bool was_short; /* the file had fewer pages than that */
};

struct job *mirror_checkpoint_add(struct batch *batch, struct disk *disk, const uint8_t *record,
                                  uint32_t least_count);

/* Pages past the end of the file keep what `pages` held. */
struct job *mirror_read_add(struct batch *batch, struct disk *disk, uint32_t first, uint32_t count,
                            uint8_t *pages);

/* Reads a page at once, if the member's filesystem has it cached. */
bool mirror_peek(struct disk *disk, uint32_t number, uint8_t *page);

#define MIRROR_MAX_PATCH 512

/* Writes and syncs those of the pages from `first` on that are marked. */
struct mirror_patch {
    struct job job;
    uint32_t first;
    const uint8_t *pages;
    bool marked[MIRROR_MAX_PATCH];
};

struct mirror_patch *mirror_patch_add(struct batch *batch, struct disk *disk, uint32_t first,
                                      const uint8_t *pages);

/* Makes both files empty and durable. */
struct job *mirror_create_add(struct batch *batch, struct disk *disk);
/* For a log that a checkpoint has made obsolete. */
struct job *mirror_trim_add(struct batch *batch, struct disk *disk, uint64_t key, uint64_t base);
struct job *mirror_remove_add(struct batch *batch, struct disk *disk);

#endif
