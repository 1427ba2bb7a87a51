/* The job that sees what a directory holds. */
#ifndef FS_MEMBERS_LOOK_H
#define FS_MEMBERS_LOOK_H

#include "fs/members/batch.h"
#include "fs/members/label.h"

#define MEMBER_DATABASE "meta.db"
#define MEMBER_LOG "meta.log"
#define MEMBER_LOCK "lock"

/* The names of the two copies. */
extern const char *const member_labels[2];

/* Changes nothing in the directory. */
struct look {
    struct job job;
    /* Set these to have the first page of a mirror checked. */
    bool check_mirror;
    uint64_t key, least_sequence;

    bool moved;        /* the path leads to another directory than the disk's */
    bool empty;        /* lost+found aside */
    bool others_files; /* some are not clrgc's */
    bool has_shard_root, has_database, has_log;
    bool mirror_damaged;
    unsigned labels_absent, labels_damaged; /* of the two copies */
    bool newer_format, looks_newer;
    uint64_t member; /* by its label, or else by its shard folder; 0 if it is none */
    bool has_label;
    struct label label;
};

struct look *look_add(struct batch *batch, struct disk *disk);

/* Whether the errno means that the directory is not there, rather than that it fails. */
bool look_means_absent(int error);

#endif
