/* The job that finds out how far a mirror got. */
#ifndef FS_JOURNAL_INSPECT_H
#define FS_JOURNAL_INSPECT_H

#include "fs/members/members.h"

/* job.owned is then the records that are whole and later than `base`, in the order of the log. */
struct mirror_inspection {
    struct job job;
    uint64_t key;
    uint64_t base;      /* the commit in the database file */
    uint64_t sequence;  /* the commit that this mirror reaches by itself */
    uint64_t witnessed; /* one that its log shows to have been durable, so less means damage */
    uint64_t tail;      /* the end of the latest record in the log */
    uint64_t log_size, records_size;
    int64_t changed; /* when either file last did, or a negative errno */
    uint32_t stored_count;
    bool doubtful; /* the database file has no good first page */
};

struct mirror_inspection *mirror_inspect_add(struct batch *batch, struct disk *disk, uint64_t key);

/* The first of its records from *at on that takes the database on from `sequence`, or NULL. */
const uint8_t *mirror_next_record(const struct mirror_inspection *mirror, uint64_t sequence,
                                  uint64_t *at);

#endif
