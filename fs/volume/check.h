/* fsck: checks a volume that is not mounted, and mends what is safe. */
#ifndef FS_VOLUME_CHECK_H
#define FS_VOLUME_CHECK_H

#include "fs/volume/volume.h"

struct check_report {
    uint64_t found;           /* faults in labels, mirrors, metadata and shards */
    uint64_t left;            /* of those, the ones still there at the end */
    unsigned missing_members; /* not counted above, nor are their shards */
};

/* Gets each finding as a sentence, whose paths are raw bytes. */
typedef void check_say_fn(void *context, const char *finding);

/* Mends unless options->read_only. An error means that the check could not be made. */
int check_volume(const struct volume_options *options, check_say_fn *say, void *context,
                 struct check_report *report, struct problem *why);

#endif
