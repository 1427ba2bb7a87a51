/* The job that sees what a directory holds. */
#ifndef FS_MEMBERS_PROBE_H
#define FS_MEMBERS_PROBE_H

#include "fs/members/members.h"

#define MEMBER_LOCK "lock"

/* When each last changed. All are 0 if one could not be had. */
struct probe_stamps {
    int64_t folder, labels[2];
    int64_t database, log; /* of a current mirror */
};

/* Changes nothing in the directory. */
struct probe {
    struct job job;
    bool sample_mirror; /* set this to have `sample` filled in */

    struct probe_stamps known; /* and these, to have it end if they are still so */

    struct probe_stamps stamps;
    bool unchanged;    /* it has ended there, and found out nothing of what follows */
    bool moved;        /* the path leads to another directory than the disk's */
    bool empty;        /* lost+found aside */
    bool others_files; /* some are not clrgc's */
    bool has_shard_root, has_database, has_log;
    unsigned labels_absent, labels_damaged; /* of the two copies */
    bool newer_format, looks_newer;
    uint64_t member; /* by its label, or else by its shard folder; 0 if it is none */
    bool has_label;
    struct label label;
    struct mirror_sample sample;
};

struct probe *probe_add(struct batch *batch, struct disk *disk);

#endif
