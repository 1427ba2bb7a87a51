/* The job that sees what a directory holds. */
#ifndef FS_MEMBERS_PROBE_H
#define FS_MEMBERS_PROBE_H

#include "fs/members/members.h"

#define MEMBER_LOCK "lock"

/* The names of the two copies. */
extern const char *const member_labels[2];

/* Changes nothing in the directory. */
struct probe {
    struct job job;
    bool sample_mirror; /* set this to have `sample` filled in */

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
