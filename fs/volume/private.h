/* A volume is its floors. */
#ifndef FS_VOLUME_PRIVATE_H
#define FS_VOLUME_PRIVATE_H

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/files/snapshots.h"
#include "fs/healing/healing.h"
#include "fs/volume/dossiers.h"
#include "fs/volume/logbook.h"
#include "fs/volume/volume.h"

struct volume {
    struct members *members;
    const struct standing *standing;
    struct journal *journal;
    struct stripes *stripes;
    struct files *files;
    struct healing *healing;
    struct logbook logbook;
    struct dossiers dossiers;
    atomic_uint_least64_t made; /* META_MADE */
    atomic_uint_least64_t spare_time, scrub_seconds;
    bool overdue_announced; /* the files' upkeep's own */

    uint64_t commit_time;
    bool partly_loaded; /* the stripes could not all be read; only a read-only mount goes on */
    struct worker upkeep, files_upkeep;
};

static inline uint64_t volume_out_of_reach(const struct volume *volume)
{
    return volume->standing->holding & ~volume->standing->readable & ~volume->standing->covered;
}

#endif
