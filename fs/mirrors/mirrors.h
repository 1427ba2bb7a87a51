/*
 * The database on r+1 members. Each mirror is a database file and a redo log. A commit appends one
 * record to every log; a checkpoint writes the logged pages into every database file, and the logs
 * start again. Each mirror alone is enough to recover from a power cut at any moment.
 *
 * A mirror that misses a write stops being live, and is off the labels before the next commit is
 * acknowledged. If none takes a write they stay as they were, and it can be made again. Unless
 * noted, the caller holds the commit lock and not the volume's lock.
 */
#ifndef FS_MIRRORS_MIRRORS_H
#define FS_MIRRORS_MIRRORS_H

#include "fs/members/batch.h"
#include "fs/volume/volume.h"
#include "meta/pages.h"

struct mirror {
    uint64_t base;     /* the commit in its database file */
    uint64_t sequence; /* and with its log */
    uint64_t tail;     /* the end of the last record */
    atomic_uint_least64_t log_size;
};

struct mirrors {
    atomic_uint_least64_t live; /* seats; a member may be out, as long as it has missed nothing */
    uint64_t joining;           /* being filled: they get checkpoints, but no records */
    uint64_t common_sequence;   /* a commit that every live mirror has */
    atomic_uint_least64_t stored_sequence; /* the commit of the last checkpoint */
    atomic_bool unverified;                /* all pages are to be compared */
    uint64_t damaged;                      /* seats whose mirror the mount could not use */
    struct mirror of[VOLUME_MAX_MEMBERS];
    uint64_t misses, missed_at; /* the current run of page reads; under the volume's lock */

    atomic_bool lost_pages;                    /* some are bad on every mirror */
    atomic_uint_least64_t refused, refused_at; /* seats where none could be made lately */
};

/* Reads the mirrors that the label lists, and sets up the page store. Writes nothing. */
int mirrors_load(struct volume *volume, struct problem *why);

/* Gives mirrors that a crash left behind the commits that the others have. */
int mirrors_catch_up(struct volume *volume);

/* A member is back: its mirror stays live only if it lacks nothing. After an error it must wait. */
int mirrors_welcome(struct volume *volume, unsigned seat, struct disk *disk);

/* With the volume's lock. *record is NULL if the layer is empty. */
int mirrors_make_record(struct volume *volume, enum pages_layer layer, struct buffer **record);

/* After an error some mirrors may have the record, so no other may be appended before it is. */
int mirrors_append(struct volume *volume, struct buffer *record);

int mirrors_checkpoint(struct volume *volume);
uint64_t mirrors_log_length(struct volume *volume);
void mirrors_trim_logs(struct volume *volume);

/* Runs a batch of writes, and keeps live only the mirrors that took theirs. */
int mirrors_write(struct volume *volume, struct batch *batch);

/* Syncs both files of each mirror, after adding `record` to the logs that lack it. */
int mirrors_sync(struct volume *volume, struct buffer *record);

/* With the volume's lock: the page store's pages_fetch_fn. */
int mirrors_fetch(void *context, uint32_t number, uint8_t *page);

/* With any locks or none. A change made while none is would stop the volume if it needed a page. */
bool mirrors_are_readable(struct volume *volume);

/* With any locks or none: has all pages compared soon. */
void mirrors_suspect(struct volume *volume);

/* The rest is in tend.c, and takes the locks that it needs. */

unsigned mirrors_wanted(struct volume *volume);

/* Makes the empty mirrors of a new volume. */
int mirrors_found(struct volume *volume);

/* Whether mirrors_tend() has something to do. */
bool mirrors_need_tending(struct volume *volume);

/* Makes, mends and retires mirrors until there are as many good ones as wanted. */
int mirrors_tend(struct volume *volume);

/* Compares every page of every mirror, and notes the seats that differ from the best. */
int mirrors_compare(struct volume *volume, bool mend, uint64_t *faulty, uint64_t *lost_pages);

/* Removes the files of former mirrors, unless there are too few current ones. */
void mirrors_clear(struct volume *volume, uint64_t seats);

#endif
