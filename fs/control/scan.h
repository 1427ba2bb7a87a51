/* Finds volumes by their labels. Child processes do the looking, for any filesystem may hang. */
#ifndef FS_CONTROL_SCAN_H
#define FS_CONTROL_SCAN_H

#include "fs/control/paths.h"
#include "fs/members/members.h"

#define SCAN_DEPTH 2

struct scanned_volume {
    struct scanned_volume *next;
    char id[33];
    bool trusted; /* its labels belong to root or to the caller, so nobody else has planted them */
    struct label label; /* the latest */
    struct paths directories;
    uint64_t members[VOLUME_MAX_PATHS]; /* the id that each has */
};

/* Zero it first, and free it also after an error. */
struct scan {
    struct scanned_volume *volumes;
    struct paths silent,
        too_new; /* what did not answer in time; labels that cannot be understood */
};

/*
 * Looks up to SCAN_DEPTH below the directories and the mount points beneath them, or with none
 * below all mount points; and then where the labels last saw the other members.
 */
int scan_run(const struct paths *directories, uint64_t hang_ms, struct scan *scan,
             struct problem *why);
void scan_free(struct scan *scan);

/* The volume that has been seen in that directory, or NULL. */
const struct scanned_volume *scan_volume_at(const struct scan *scan, const char *path);

#endif
